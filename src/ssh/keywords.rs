//! The keywords that OpenSSH takes inside a `Host` block, and what kind of value each has.

use crate::diagnostic::{Diagnostic, Result, nearest};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Keyword {
    /// Spelled as in OpenSSH's manual.
    pub name: &'static str,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Address,
    User,
    Port,
    /// `[USER@]HOST[:PORT]`, or several joined by commas.
    Jump,
    /// The rest of the line, for a shell.
    Command,
    /// The path of a program or library that ssh runs.
    Program,
    /// One path, with `%` tokens.
    Path,
    /// Several arguments.
    List,
    /// One argument.
    Word,
}

const KEYWORDS: [(Kind, &str); 9] = [
    (Kind::Address, "HostName HostKeyAlias"),
    (Kind::User, "User"),
    (Kind::Port, "Port"),
    (Kind::Jump, "ProxyJump"),
    (
        Kind::Command,
        "ProxyCommand KnownHostsCommand LocalCommand RemoteCommand",
    ),
    (
        Kind::Program,
        "PKCS11Provider SecurityKeyProvider XAuthLocation",
    ),
    (
        Kind::Path,
        "IdentityFile CertificateFile ControlPath IdentityAgent",
    ),
    (
        Kind::List,
        "UserKnownHostsFile CanonicalDomains CanonicalizePermittedCNAMEs CASignatureAlgorithms \
         ChannelTimeout Ciphers DynamicForward GlobalKnownHostsFile GSSAPIKexAlgorithms \
         HostbasedAcceptedAlgorithms HostbasedKeyTypes HostKeyAlgorithms IPQoS KexAlgorithms \
         LocalForward LogVerbose MACs PermitRemoteOpen PubkeyAcceptedAlgorithms \
         PubkeyAcceptedKeyTypes RekeyLimit RemoteForward SendEnv SetEnv VersionAddendum",
    ),
    (
        Kind::Word,
        "AddKeysToAgent AddressFamily BatchMode BindAddress BindInterface \
         CanonicalizeFallbackLocal CanonicalizeHostname CanonicalizeMaxDots \
         ChallengeResponseAuthentication CheckHostIP ClearAllForwardings Compression \
         ConnectionAttempts ConnectTimeout ControlMaster ControlPersist EnableEscapeCommandline \
         EnableSSHKeysign EscapeChar ExitOnForwardFailure FingerprintHash ForkAfterAuthentication \
         ForwardAgent ForwardX11 ForwardX11Timeout ForwardX11Trusted GatewayPorts \
         GSSAPIAuthentication GSSAPIClientIdentity GSSAPIDelegateCredentials GSSAPIKeyExchange \
         GSSAPIRenewalForcesRekey GSSAPIServerIdentity GSSAPITrustDns HashKnownHosts \
         HostbasedAuthentication IdentitiesOnly IgnoreUnknown KbdInteractiveAuthentication \
         KbdInteractiveDevices LogLevel NoHostAuthenticationForLocalhost NumberOfPasswordPrompts \
         ObscureKeystrokeTiming PasswordAuthentication PermitLocalCommand \
         PreferredAuthentications Protocol ProxyUseFdpass PubkeyAuthentication RefuseConnection \
         RequestTTY RequiredRSASize RevokedHostKeys ServerAliveCountMax ServerAliveInterval \
         SessionType StdinNull StreamLocalBindMask StreamLocalBindUnlink StrictHostKeyChecking \
         SyslogFacility Tag TCPKeepAlive Tunnel TunnelDevice UpdateHostKeys UseKeychain \
         VerifyHostKeyDNS VisualHostKey WarnWeakCrypto",
    ),
];

static ALL: std::sync::LazyLock<Vec<Keyword>> = std::sync::LazyLock::new(|| {
    let of_kind = |(kind, names): (Kind, &'static str)| {
        names.split(' ').map(move |name| Keyword { name, kind })
    };
    KEYWORDS.into_iter().flat_map(of_kind).collect()
});

impl Keyword {
    /// Finds a keyword in any letter case.
    pub fn named(name: &str) -> Result<Self> {
        let found = ALL
            .iter()
            .find(|known| known.name.eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| {
            let problem = Diagnostic::new(format!("`{name}` is not an option of an SSH host"));
            match nearest(name, ALL.iter().map(|known| known.name)) {
                Some(known) => problem.fix(format!("write `{known}`")),
                None => problem.fix("`man ssh_config` lists the options"),
            }
        })
    }

    pub fn runs_code(self) -> bool {
        matches!(self.kind, Kind::Command | Kind::Program)
    }

    /// Whether ssh uses every line with this keyword, and not only the first.
    pub fn accumulates(self) -> bool {
        matches!(
            self.name,
            "IdentityFile"
                | "CertificateFile"
                | "LocalForward"
                | "RemoteForward"
                | "DynamicForward"
                | "SendEnv"
        )
    }

    pub fn is_proxy(self) -> bool {
        matches!(self.name, "ProxyCommand" | "ProxyJump")
    }

    /// Whether the two keywords set the same thing.
    pub fn rivals(self, other: Self) -> bool {
        self.name == other.name || (self.is_proxy() && other.is_proxy())
    }
}
