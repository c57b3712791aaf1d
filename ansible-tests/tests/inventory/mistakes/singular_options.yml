plugin: google.cloud.gcp_compute
projects: [shop]
zone: europe-west1-b
region: europe-west1
use_extra_vars: true
