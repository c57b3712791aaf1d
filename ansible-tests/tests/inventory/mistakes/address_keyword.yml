plugin: gce-inventory
projects: [shop, lab]
compose:
  ansible_host: private_ip
