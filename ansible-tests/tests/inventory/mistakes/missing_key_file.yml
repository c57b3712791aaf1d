plugin: gce-inventory
projects: [shop, lab]
service_account_file: "{{ lookup('env', 'KEY', default='k.json') }}"
