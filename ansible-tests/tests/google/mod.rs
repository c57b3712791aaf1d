//! Tests: google.
