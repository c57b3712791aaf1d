//! Routes and `ssh-config`, judged by OpenSSH and Ansible.

pub mod sshd;
