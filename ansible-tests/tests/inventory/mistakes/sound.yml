plugin: gce-inventory
projects: [shop, lab]
hostnames: [labels.alias, name]
filters:
  - status = RUNNING
  - zone.startswith('europe') or 'web' in tags.items
exclude_host_filters: [name == 'win']
compose:
  ansible_port: 2222
  ansible_host: "{{ name }}"
  role: labels.role
groups:
  everyone: yes
  balanced: "'lb' in tags.items"
keyed_groups:
  - key: tags.items | default([])
regions: [europe-west1, us-east1]
cache: "yes"
cache_plugin: redis
