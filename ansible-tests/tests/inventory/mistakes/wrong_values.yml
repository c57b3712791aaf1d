plugin: gce-inventory
projects: [shop, lab]
auth_kind: service_account
retrieve_image_info: maybe
folders: [engineering]
keep_var: [name]
connect:
  via: [pubic]
