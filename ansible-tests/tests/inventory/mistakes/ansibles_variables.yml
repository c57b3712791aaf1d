plugin: gce-inventory
projects: [lab]
compose:
  ansible_ssh_private_key_file: playbook_dir ~ '/key'
