plugin: gce-inventory
projects: [shop, lab]
compose:
  kind: machine_type
  shout: name | uper
