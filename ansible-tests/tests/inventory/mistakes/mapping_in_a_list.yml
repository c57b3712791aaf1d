plugin: gce-inventory
projects: [shop, lab]
hostnames:
  - labels: vm_name
filters:
  - status: RUNNING
