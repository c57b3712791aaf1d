plugin: gce-inventory
projects: [shop, lab]
filters:
  - status == RUNNING
