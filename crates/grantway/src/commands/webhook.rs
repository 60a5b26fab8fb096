//! `grantway webhook`

use std::sync::Arc;

use grantway_config::did_you_mean;
use grantway_notify::{MAIL_OUTBOX, Mailer, Settings, Webhook, mail_outbox};
use grantway_store::{Backlog, Outbox, Store, Subscription};
use serde_json::json;

use super::{IfMissing, block_on, with_store};
use crate::error::{CommandError, CommandResult};
use crate::load::ConfigFile;
use crate::output::{GREEN, OutputFormat, plural, print_json, print_table};
use crate::terminal::println;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the webhooks and `email`, each with what it has not delivered
    List(OutputFormat),
    /// Send a signed `webhook.test` event from here; for `email`, sign in at the mail server
    Test { name: String },
    /// Have the running servers send all that is undelivered now, also what they had given up on
    Retry { name: String },
}

enum Receiver {
    Webhook(Arc<Webhook>),
    Mail(Arc<Mailer>),
}

impl Receiver {
    fn all(settings: Settings) -> Vec<Self> {
        let webhooks = settings.webhooks.into_iter().map(Self::Webhook);
        webhooks.chain(settings.mailer.map(Self::Mail)).collect()
    }

    fn name(&self) -> &str {
        match self {
            Self::Webhook(webhook) => &webhook.outbox.name,
            Self::Mail(_) => MAIL_OUTBOX,
        }
    }

    fn outbox(&self) -> Outbox {
        match self {
            Self::Webhook(webhook) => webhook.outbox.clone(),
            Self::Mail(_) => mail_outbox(),
        }
    }

    fn client(&self) -> Option<String> {
        match self.outbox().subscription {
            Subscription::Client(id) => Some(id),
            Subscription::Everything | Subscription::Types(_) => None,
        }
    }

    fn origin(&self) -> Option<String> {
        match self {
            Self::Webhook(webhook) => Some(webhook.origin()),
            Self::Mail(_) => None,
        }
    }
}

pub fn run(command: Command, file: &ConfigFile) -> CommandResult {
    let attempt = file.load();
    let receivers = Receiver::all(attempt.notify.clone());
    attempt.into_valid()?;

    match command {
        Command::List(format) => with_store(file, IfMissing::Fail, async |_, store| {
            list(&receivers, &format, store).await
        }),
        Command::Test { name } => block_on(test(find(&receivers, &name)?)),
        Command::Retry { name } => {
            let outbox = find(&receivers, &name)?.outbox();
            with_store(file, IfMissing::Fail, async |_, store| {
                let events = plural(store.retry_deliveries(&outbox).await? as usize, "event");
                println!("{events} for `{name}` will be sent again");
                Ok(())
            })
        }
    }
}

fn find<'a>(receivers: &'a [Receiver], name: &str) -> CommandResult<&'a Receiver> {
    let found = receivers.iter().find(|receiver| receiver.name() == name);

    found.ok_or_else(|| {
        let help = match receivers {
            [] => "the file has no `webhooks`".into(),
            _ => did_you_mean(name, receivers.iter().map(Receiver::name)),
        };
        CommandError::with_help(format!("there is no webhook `{name}`"), help)
    })
}

async fn test(receiver: &Receiver) -> CommandResult {
    let outcome = match receiver {
        Receiver::Webhook(webhook) => {
            let status = webhook.send_test().await.map_err(CommandError::message)?;
            format!("the receiver answered {status}")
        }
        Receiver::Mail(mailer) => {
            mailer
                .test_connection()
                .await
                .map_err(CommandError::message)?;
            "the mail server accepted the connection".into()
        }
    };

    println!("{GREEN}ok{GREEN:#}: {outcome}");
    Ok(())
}

async fn list(receivers: &[Receiver], format: &OutputFormat, store: &Store) -> CommandResult {
    const HEADER: [&str; 7] = [
        "NAME",
        "TO",
        "CLIENT",
        "WAITING",
        "FAILED",
        "LAST DELIVERY (UTC)",
        "ERROR",
    ];

    let mut listed = Vec::new();
    for receiver in receivers {
        listed.push((receiver, store.backlog(&receiver.outbox()).await?));
    }

    if format.json {
        print_json(&listed.into_iter().map(to_json).collect());
    } else {
        print_table(HEADER, listed.into_iter().map(to_row));
    }
    Ok(())
}

fn to_json((receiver, backlog): (&Receiver, Backlog)) -> serde_json::Value {
    json!({
        "name": receiver.name(),
        "origin": receiver.origin(),
        "client": receiver.client(),
        "waiting": backlog.waiting,
        "failed": backlog.failed,
        "delivered_at": backlog.delivered_at,
        "error": backlog.error,
    })
}

fn to_row((receiver, backlog): (&Receiver, Backlog)) -> [String; 7] {
    let delivered_at = backlog
        .delivered_at
        .map(|time| time.strftime("%F %T").to_string());

    [
        receiver.name().into(),
        receiver.origin().unwrap_or_else(|| "owners".into()),
        receiver.client().unwrap_or_else(|| "all".into()),
        backlog.waiting.to_string(),
        backlog.failed.to_string(),
        delivered_at.unwrap_or_else(|| "never".into()),
        backlog.error.unwrap_or_default(),
    ]
}
