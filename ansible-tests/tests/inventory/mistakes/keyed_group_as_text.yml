plugin: gce-inventory
projects: [lab]
keyed_groups:
  - zone
