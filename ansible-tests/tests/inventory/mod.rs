//! Tests: inventory.
