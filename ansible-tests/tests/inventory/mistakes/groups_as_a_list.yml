plugin: gce-inventory
projects: [shop, lab]
groups:
  - web: "'web' in name"
