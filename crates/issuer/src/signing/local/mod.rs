//! Keys that are made here, and kept in the database under a secret that is not.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use aws_lc_rs::aead::{AES_256_GCM, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::hkdf::{HKDF_SHA256, Salt};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256, RsaKeyPair,
    RsaPublicKeyComponents,
};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use grantway_store::directory::SigningKey;

use super::backend::{Backend, Made, Outcome};
use super::public::PublicKey;
use crate::syntax::{Algorithm, Signing};
use crate::work::{self, SIGNING};

pub(super) const NAME: &str = "local";
const MIN_SECRET: usize = 32;

pub(super) struct Local {
    secret: OnceLock<String>,
    file: PathBuf,
    /// By key id.
    opened: Mutex<HashMap<String, Arc<Pair>>>,
}

enum Pair {
    Rsa(RsaKeyPair),
    Ec(EcdsaKeyPair),
}

fn failed(_: impl std::error::Error) -> String {
    "a cryptographic operation failed".into()
}

impl Local {
    pub(super) fn new(signing: &Signing, folder: &Path) -> Result<Self, String> {
        if signing
            .secret
            .as_ref()
            .is_some_and(|secret| secret.len() < MIN_SECRET || signing.secret_file.is_some())
        {
            return Err(format!(
                "`secret` takes {MIN_SECRET} or more random characters, and no `secret_file` beside it"
            ));
        }
        let file = folder.join(signing.secret_file.as_deref().unwrap_or("grantway.key"));
        Ok(Self {
            secret: signing
                .secret
                .clone()
                .map(OnceLock::from)
                .unwrap_or_default(),
            file,
            opened: Mutex::default(),
        })
    }

    fn read_secret(&self, may_create: bool) -> Result<String, String> {
        let problem = |why: String| {
            format!(
                "cannot use `{}`, which the signing keys are encrypted under: {why}",
                self.file.display()
            )
        };
        if may_create && !self.file.exists() {
            // Linked into place, so that a process which starts at the same moment never reads half of it.
            let random = || grantway_store::new_secret().map_err(|error| error.to_string());
            // Not named by process id, which containers have in common.
            let (secret, draft) = (
                random()?,
                self.file.with_extension(format!("{}.new", random()?)),
            );
            let written = File::options()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(&draft)
                .and_then(|mut file| {
                    writeln!(file, "{secret}")?;
                    file.sync_all()
                });
            let linked = written.and_then(|()| std::fs::hard_link(&draft, &self.file));
            let _ = std::fs::remove_file(&draft);
            linked.or_else(|error| {
                if self.file.exists() {
                    Ok(())
                } else {
                    Err(problem(error.to_string()))
                }
            })?;
        }
        let text = grantway_config::decode(
            &std::fs::read(&self.file).map_err(|error| problem(error.to_string()))?,
        )
        .map_err(problem)?;
        Some(text.trim().to_owned())
            .filter(|secret| secret.len() >= MIN_SECRET)
            .ok_or_else(|| problem("it is too short".into()))
    }

    fn cipher(&self) -> Result<RandomizedNonceKey, Unspecified> {
        let mut key = [0; 32];
        let secret = Salt::new(HKDF_SHA256, b"grantway")
            .extract(self.secret.get().ok_or(Unspecified)?.as_bytes());
        secret
            .expand(&[b"signing keys"], &AES_256_GCM)?
            .fill(&mut key)?;
        RandomizedNonceKey::new(&AES_256_GCM, &key)
    }

    fn open(&self, key: &SigningKey) -> Result<Arc<Pair>, String> {
        let mut opened = self.opened.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pair) = opened.get(&key.id) {
            return Ok(pair.clone());
        }
        let mut sealed = STANDARD.decode(&key.handle).map_err(failed)?;
        let decrypt = || {
            let (nonce, body) = sealed
                .split_first_chunk_mut::<NONCE_LEN>()
                .ok_or(Unspecified)?;
            self.cipher()?
                .open_in_place(Nonce::from(&*nonce), Aad::from(&key.id), body)
                .map(|plain| plain.to_vec())
        };
        let pkcs8 = { decrypt }()
            .map_err(|_| "the signing keys were encrypted under another secret than this one")?;
        let pair = match Algorithm::of(key)? {
            Algorithm::Rs256 => RsaKeyPair::from_pkcs8(&pkcs8).map(Pair::Rsa),
            Algorithm::Es256 => {
                EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &pkcs8).map(Pair::Ec)
            }
        };
        Ok(opened
            .entry(key.id.clone())
            .or_insert(pair.map_err(failed)?.into())
            .clone())
    }
}

fn generate(algorithm: Algorithm) -> Result<(Vec<u8>, PublicKey), String> {
    if algorithm == Algorithm::Es256 {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).map_err(failed)?;
        return Ok((
            pair.to_pkcs8v1().map_err(failed)?.as_ref().into(),
            PublicKey::from_point(pair.public_key().as_ref())?,
        ));
    }
    let pair = RsaKeyPair::generate(KeySize::Rsa2048).map_err(failed)?;
    let RsaPublicKeyComponents { n, e } = pair.public_key().into();
    Ok((
        pair.as_der().map_err(failed)?.as_ref().into(),
        PublicKey::Rsa { n, e },
    ))
}

impl Backend for Local {
    fn name(&self) -> String {
        NAME.into()
    }

    /// A new secret is made only while no key needs an old one.
    fn prepare(&self, own_keys: &[&SigningKey]) -> Result<(), String> {
        if self.secret.get().is_none() {
            let secret = self.read_secret(own_keys.is_empty())?;
            self.secret.get_or_init(|| secret);
        }
        own_keys.iter().try_for_each(|key| self.open(key).map(drop))
    }

    fn make(&self, algorithm: Algorithm) -> Outcome<'_, Made> {
        Box::pin(async move {
            let (mut sealed, public) =
                work::run(&work::HASHING, move || generate(algorithm)).await?;
            let nonce = self.cipher().and_then(|cipher| {
                cipher.seal_in_place_append_tag(Aad::from(public.published().0), &mut sealed)
            });
            Ok(Made {
                handle: STANDARD.encode([&nonce.map_err(failed)?.as_ref()[..], &sealed].concat()),
                public,
            })
        })
    }

    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> Outcome<'a, Vec<u8>> {
        Box::pin(async move {
            let (pair, message) = (self.open(key)?, message.to_vec());
            let sign = move || match &*pair {
                Pair::Ec(pair) => Ok(pair
                    .sign(&SystemRandom::new(), &message)
                    .map_err(failed)?
                    .as_ref()
                    .into()),
                Pair::Rsa(pair) => {
                    let mut signature = vec![0; pair.public_modulus_len()];
                    pair.sign(
                        &RSA_PKCS1_SHA256,
                        &SystemRandom::new(),
                        &message,
                        &mut signature,
                    )
                    .map(|()| signature)
                    .map_err(failed)
                }
            };
            work::run(&SIGNING, sign).await
        })
    }

    fn destroy<'a>(&'a self, key: &'a SigningKey) -> Outcome<'a, ()> {
        self.opened
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .remove(&key.id);
        Box::pin(async { Ok(()) })
    }
}
