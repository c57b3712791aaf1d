plugin: gce-inventory
projects: [shop, lab]
compose:
  ansible_user: deploy
  ansible_ssh_private_key_file: ~/.ssh/id_ed25519
