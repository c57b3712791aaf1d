plugin: gce-inventory
projects: [shop, lab]
compose:
  ansible_host: a.natIP | b.networkIP
