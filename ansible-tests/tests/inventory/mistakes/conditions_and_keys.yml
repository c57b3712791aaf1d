plugin: gce-inventory
projects: [shop, lab]
groups:
  running: status == RUNNING
  stopped: status = TERMINATED
  labelled: labels.env
keyed_groups:
  - key: "{{ zone }}"
  - prefix: zone
