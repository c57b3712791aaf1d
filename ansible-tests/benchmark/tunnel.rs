//! The tunnel beside gcloud's.
