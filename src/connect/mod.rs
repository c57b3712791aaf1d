//! A host's route.
