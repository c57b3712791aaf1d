plugin: gce-inventory
projects: [shop, lab]
compose:
  tier: labels.cost-tier
