//! Keys that are made inside a PKCS#11 token, and cannot leave it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use aws_lc_rs::digest::{SHA256, digest};
use cryptoki::context::{CInitializeArgs, CInitializeFlags, Pkcs11};
use cryptoki::error::{Error, RvError};
use cryptoki::mechanism::Mechanism;
use cryptoki::object::{Attribute, AttributeType, ObjectClass};
use cryptoki::session::{Session, UserType};
use cryptoki::types::AuthPin;
use grantway_store::directory::SigningKey;

use super::backend::{Backend, Made, Outcome};
use super::public::PublicKey;
use crate::syntax::{self, Algorithm};
use crate::work::{self, SIGNING};

/// What PKCS#1 v1.5 puts before a SHA-256 digest (RFC 8017, section 9.2). With it, only the digest goes to the token.
const SHA256_DIGEST_INFO: [u8; 19] = [
    0x30, 0x31, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04, 0x02, 0x01, 0x05,
    0x00, 0x04, 0x20,
];
/// The object identifier of P-256, in DER.
const P256: [u8; 10] = [0x06, 0x08, 0x2a, 0x86, 0x48, 0xce, 0x3d, 0x03, 0x01, 0x07];

pub(super) struct Token(Arc<Inner>);

struct Inner {
    module: PathBuf,
    settings: syntax::Pkcs11,
    /// Opened on first use, and again after a failure.
    session: Mutex<Option<Session>>,
    /// A token locks itself after a few wrong PINs, so one is not tried twice.
    pin_was_wrong: std::sync::atomic::AtomicBool,
}

fn text(error: Error) -> String {
    format!("PKCS#11: {error}")
}

/// Another session in this process may have done it already.
fn unless(done: RvError, outcome: Result<(), Error>) -> Result<(), Error> {
    match outcome {
        Err(Error::Pkcs11(code, _)) if code == done => Ok(()),
        other => other,
    }
}

impl Inner {
    fn open(&self) -> Result<Session, String> {
        use std::sync::atomic::Ordering::Relaxed;
        if self.pin_was_wrong.load(Relaxed) {
            return Err("PKCS#11: the PIN is wrong".into());
        }
        let module = Pkcs11::new(&self.module).map_err(text)?;
        unless(
            RvError::CryptokiAlreadyInitialized,
            module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)),
        )
        .map_err(text)?;
        let mut slots = module.get_slots_with_token().map_err(text)?.into_iter();
        let slot = slots.find(|slot| {
            module
                .get_token_info(*slot)
                .is_ok_and(|token| token.label() == self.settings.token.0)
        });
        let session =
            module
                .open_rw_session(slot.ok_or_else(|| {
                    format!("PKCS#11: there is no token `{}`", self.settings.token)
                })?)
                .map_err(text)?;
        let login = unless(
            RvError::UserAlreadyLoggedIn,
            session.login(
                UserType::User,
                Some(&AuthPin::from(self.settings.pin.0.clone())),
            ),
        );
        self.pin_was_wrong.store(
            matches!(login, Err(Error::Pkcs11(RvError::PinIncorrect, _))),
            Relaxed,
        );
        login.map(|()| session).map_err(text)
    }
}

impl Token {
    pub(super) fn new(settings: &syntax::Pkcs11, folder: &Path) -> Self {
        let module = folder.join(&settings.module.0);
        Self(Arc::new(Inner {
            module,
            settings: settings.clone(),
            session: Mutex::new(None),
            pin_was_wrong: false.into(),
        }))
    }

    fn with_session<T: Send + 'static>(
        &self,
        call: impl FnOnce(&Session) -> Result<T, String> + Send + 'static,
    ) -> Outcome<'_, T> {
        let inner = self.0.clone();
        Box::pin(work::run(&SIGNING, move || {
            let mut slot = inner.session.lock().unwrap_or_else(PoisonError::into_inner);
            let session = slot.take().map_or_else(|| inner.open(), Ok)?;
            call(&session).inspect(|_| *slot = Some(session))
        }))
    }
}

fn generate(session: &Session, algorithm: Algorithm, handle: String) -> Result<Made, String> {
    use Attribute as A;
    let name = [A::Id(handle.clone().into()), A::Label(b"grantway".into())];
    let private = [
        A::Token(true),
        A::Private(true),
        A::Sensitive(true),
        A::Extractable(false),
        A::Sign(true),
        A::Decrypt(false),
        A::Unwrap(false),
    ];
    let (mechanism, shape, parts) = match algorithm {
        Algorithm::Rs256 => (
            Mechanism::RsaPkcsKeyPairGen,
            vec![
                A::ModulusBits(2048.into()),
                A::PublicExponent(vec![1, 0, 1]),
            ],
            vec![AttributeType::Modulus, AttributeType::PublicExponent],
        ),
        Algorithm::Es256 => (
            Mechanism::EccKeyPairGen,
            vec![A::EcParams(P256.into())],
            vec![AttributeType::EcPoint],
        ),
    };
    let public = [&name[..], &[A::Token(true), A::Verify(true)], &shape].concat();
    let (public, _) = session
        .generate_key_pair(&mechanism, &public, &[&name[..], &private].concat())
        .map_err(text)?;
    let public = match session
        .get_attributes(public, &parts)
        .map_err(text)?
        .as_slice()
    {
        [A::Modulus(n), A::PublicExponent(e)] => PublicKey::Rsa {
            n: n.clone(),
            e: e.clone(),
        },
        [A::EcPoint(point)] => PublicKey::from_point(point)?,
        _ => return Err("PKCS#11: the token does not show the public key".into()),
    };
    Ok(Made { handle, public })
}

impl Backend for Token {
    fn name(&self) -> String {
        format!("pkcs11:{}", self.0.settings.token)
    }

    fn make(&self, algorithm: Algorithm) -> Outcome<'_, Made> {
        self.with_session(move |session| {
            generate(
                session,
                algorithm,
                grantway_store::new_secret().map_err(|error| error.to_string())?,
            )
        })
    }

    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> Outcome<'a, Vec<u8>> {
        let (id, algorithm, digest) = (
            key.handle.clone().into_bytes(),
            Algorithm::of(key),
            digest(&SHA256, message),
        );
        self.with_session(move |session| {
            let found = session
                .find_objects(&[
                    Attribute::Class(ObjectClass::PRIVATE_KEY),
                    Attribute::Id(id),
                ])
                .map_err(text)?;
            let key = *found
                .first()
                .ok_or("PKCS#11: the token no longer has the key")?;
            match algorithm? {
                Algorithm::Rs256 => session.sign(
                    &Mechanism::RsaPkcs,
                    key,
                    &[&SHA256_DIGEST_INFO, digest.as_ref()].concat(),
                ),
                Algorithm::Es256 => session.sign(&Mechanism::Ecdsa, key, digest.as_ref()),
            }
            .map_err(text)
        })
    }

    fn destroy<'a>(&'a self, key: &'a SigningKey) -> Outcome<'a, ()> {
        let id = key.handle.clone().into_bytes();
        self.with_session(move |session| {
            let halves = session.find_objects(&[Attribute::Id(id)]).map_err(text)?;
            halves
                .into_iter()
                .try_for_each(|half| session.destroy_object(half))
                .map_err(text)
        })
    }
}
