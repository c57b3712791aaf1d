//! `Host` blocks, and the section of an SSH config that holds them.
