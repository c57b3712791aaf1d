//! The IAP relay.
