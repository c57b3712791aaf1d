plugin: gce-inventory
projects: [shop, lab]
service_account_file: {{ lookup('env', 'HOME') }}/key.json
