//! The command line. Nothing outside this module prints.

pub mod load;
pub mod output;
pub mod routes;
pub mod ssh_config;
pub mod tunnel;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    global: Global,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
pub struct Global {
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[arg(long, global = true, value_name = "ID")]
    pub project: Vec<String>,
}

#[derive(clap::Subcommand)]
enum Command {
    SshConfig(ssh_config::Arguments),
    Tunnel(tunnel::Arguments),
}

pub fn main() -> ExitCode {
    let Arguments { global, command } = Arguments::parse();
    let Ok(runtime) = tokio::runtime::Runtime::new() else {
        return ExitCode::FAILURE;
    };
    let outcome = runtime.block_on(async {
        match command {
            Command::SshConfig(arguments) => ssh_config::run(arguments, &global).await,
            Command::Tunnel(arguments) => tunnel::run(arguments, &global).await,
        }
    });
    runtime.shutdown_background();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::error(&error);
            ExitCode::FAILURE
        }
    }
}
