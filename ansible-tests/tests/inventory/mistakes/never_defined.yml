plugin: gce-inventory
projects: [lab]
compose:
  ansible_host: networkInterfaces[0].networkIp
