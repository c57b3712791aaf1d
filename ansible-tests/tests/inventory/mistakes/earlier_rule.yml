plugin: gce-inventory
projects: [shop, lab]
compose:
  role: labels.role
  service: role ~ '.service'
