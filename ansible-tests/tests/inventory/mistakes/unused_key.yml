plugin: gce-inventory
projects: [lab]
auth_kind: application
service_account_file: key.json
