//! What an SSH login needs to know: OS Login names and host keys.
