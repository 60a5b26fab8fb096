//! Keys that are generated inside a PKCS#11 token, and cannot be extracted from it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use aws_lc_rs::digest::{SHA256, digest};
use cryptoki::context::{CInitializeArgs, CInitializeFlags, Pkcs11};
use cryptoki::error::{Error as CryptokiError, RvError};
use cryptoki::mechanism::Mechanism;
use cryptoki::object::{Attribute, AttributeType, ObjectClass, ObjectHandle};
use cryptoki::session::{Session, UserType};
use cryptoki::slot::Slot;
use cryptoki::types::AuthPin;
use grantway_store::directory::SigningKey;
use grantway_store::new_secret;

use super::SigningError;
use super::backend::{Backend, BackendFuture, BackendKey};
use super::public_key::PublicKey;
use crate::blocking_pool::SIGNING;
use crate::syntax::{self, Algorithm};

/// The prefix that PKCS#1 v1.5 puts before a SHA-256 digest (RFC 8017, section 9.2). Adding it
/// here means that only the digest has to be sent to the token.
const SHA256_DIGEST_INFO: [u8; 19] = [
    0x30, 0x31, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04, 0x02, 0x01, 0x05,
    0x00, 0x04, 0x20,
];

/// The object identifier of P-256, in DER.
const P256_OID: [u8; 10] = [0x06, 0x08, 0x2a, 0x86, 0x48, 0xce, 0x3d, 0x03, 0x01, 0x07];

/// 65537, in big-endian bytes.
const RSA_PUBLIC_EXPONENT: [u8; 3] = [1, 0, 1];

/// A module stays loaded for as long as the process runs. It may have started threads, and
/// unloading their code would crash the process.
static MODULES: Mutex<BTreeMap<PathBuf, Pkcs11>> = Mutex::new(BTreeMap::new());

#[derive(Debug, thiserror::Error)]
pub enum Pkcs11Error {
    #[error(transparent)]
    Module(#[from] CryptokiError),

    #[error("the PIN is wrong")]
    WrongPin,

    #[error("there is no token `{label}`")]
    TokenNotFound { label: String },

    #[error("the token no longer has the key")]
    KeyNotFound,

    #[error("the token did not return the public key")]
    MissingPublicKey,
}

pub(super) struct Pkcs11Backend {
    token: Arc<Token>,
}

struct Token {
    module_path: PathBuf,
    settings: syntax::Pkcs11,
    /// Opened on first use, and again after a failure.
    session: Mutex<Option<Session>>,
    /// A token locks itself after a few wrong PINs, so a wrong PIN is never tried twice.
    pin_was_wrong: AtomicBool,
}

impl Pkcs11Backend {
    pub(super) fn new(settings: &syntax::Pkcs11, folder: &Path) -> Self {
        let token = Token {
            module_path: folder.join(&settings.module.0),
            settings: settings.clone(),
            session: Mutex::new(None),
            pin_was_wrong: AtomicBool::new(false),
        };

        Self {
            token: Arc::new(token),
        }
    }

    /// Runs `operation` on the signing pool, with a session that is logged in.
    fn with_session<T: Send + 'static>(
        &self,
        operation: impl Fn(&Session) -> Result<T, SigningError> + Send + 'static,
    ) -> BackendFuture<'_, T> {
        let token = self.token.clone();
        Box::pin(async move { SIGNING.run(move || token.run(operation)).await? })
    }
}

impl Backend for Pkcs11Backend {
    fn name(&self) -> String {
        format!("pkcs11:{}", self.token.settings.token)
    }

    fn generate(&self, algorithm: Algorithm) -> BackendFuture<'_, BackendKey> {
        self.with_session(move |session| {
            let handle = new_secret()?;
            let object = generate_key_pair(session, algorithm, &handle)?;
            let public_key = read_public_key(session, algorithm, object)?;

            Ok(BackendKey {
                handle,
                public_key,
                expires_at: None,
            })
        })
    }

    fn sign<'a>(&'a self, key: &'a SigningKey, message: &'a [u8]) -> BackendFuture<'a, Vec<u8>> {
        let id = key.handle.clone().into_bytes();
        let key = key.clone();
        let digest = digest(&SHA256, message);

        self.with_session(move |session| {
            let signature =
                sign_digest(session, id.clone(), Algorithm::of(&key)?, digest.as_ref())?;
            Ok(signature)
        })
    }

    fn destroy<'a>(&'a self, key: &'a SigningKey) -> BackendFuture<'a, ()> {
        let id = key.handle.clone().into_bytes();
        self.with_session(move |session| Ok(destroy_key_pair(session, id.clone())?))
    }
}

impl Token {
    /// An operation that fails on the kept session is tried once more, on a new one.
    fn run<T>(
        &self,
        operation: impl Fn(&Session) -> Result<T, SigningError>,
    ) -> Result<T, SigningError> {
        let mut cached = self.session.lock().unwrap_or_else(PoisonError::into_inner);

        // The token may have dropped the session since, and each module has its own way to say so.
        if let Some(session) = cached.take()
            && let Ok(result) = operation(&session)
        {
            *cached = Some(session);
            return Ok(result);
        }

        let session = self.open_session()?;
        let result = operation(&session)?;
        *cached = Some(session);

        Ok(result)
    }

    fn open_session(&self) -> Result<Session, Pkcs11Error> {
        if self.pin_was_wrong.load(Ordering::Relaxed) {
            return Err(Pkcs11Error::WrongPin);
        }

        let module = load_module(&self.module_path)?;
        match module.initialize(CInitializeArgs::new(CInitializeFlags::OS_LOCKING_OK)) {
            // Another session in this process may have initialized it already.
            Ok(()) | Err(CryptokiError::Pkcs11(RvError::CryptokiAlreadyInitialized, _)) => {}
            Err(error) => return Err(error.into()),
        }

        let session = module.open_rw_session(self.find_slot(&module)?)?;
        self.log_in(&session)?;

        Ok(session)
    }

    fn find_slot(&self, module: &Pkcs11) -> Result<Slot, Pkcs11Error> {
        let label = &self.settings.token.0;

        for slot in module.get_slots_with_token()? {
            let info = module.get_token_info(slot);
            if info.is_ok_and(|info| info.label() == label) {
                return Ok(slot);
            }
        }

        Err(Pkcs11Error::TokenNotFound {
            label: label.clone(),
        })
    }

    fn log_in(&self, session: &Session) -> Result<(), CryptokiError> {
        let pin = AuthPin::from(self.settings.pin.0.clone());

        match session.login(UserType::User, Some(&pin)) {
            // Another session in this process may have logged in already.
            Ok(()) | Err(CryptokiError::Pkcs11(RvError::UserAlreadyLoggedIn, _)) => Ok(()),
            Err(error @ CryptokiError::Pkcs11(RvError::PinIncorrect, _)) => {
                self.pin_was_wrong.store(true, Ordering::Relaxed);
                Err(error)
            }
            Err(error) => Err(error),
        }
    }
}

fn load_module(path: &Path) -> Result<Pkcs11, CryptokiError> {
    let mut modules = MODULES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(module) = modules.get(path) {
        return Ok(module.clone());
    }

    let module = Pkcs11::new(path)?;
    modules.insert(path.into(), module.clone());
    Ok(module)
}

/// Returns the object of the public key.
fn generate_key_pair(
    session: &Session,
    algorithm: Algorithm,
    id: &str,
) -> Result<ObjectHandle, Pkcs11Error> {
    let common = [
        Attribute::Id(id.into()),
        Attribute::Label(b"grantway".into()),
        Attribute::Token(true),
    ];

    let mut private_template = common.to_vec();
    private_template.extend([
        Attribute::Private(true),
        Attribute::Sensitive(true),
        Attribute::Extractable(false),
        Attribute::Sign(true),
        Attribute::Decrypt(false),
        Attribute::Unwrap(false),
    ]);

    let mut public_template = common.to_vec();
    public_template.push(Attribute::Verify(true));

    let mechanism = match algorithm {
        Algorithm::Rs256 => {
            public_template.push(Attribute::ModulusBits(2048.into()));
            public_template.push(Attribute::PublicExponent(RSA_PUBLIC_EXPONENT.into()));
            Mechanism::RsaPkcsKeyPairGen
        }
        Algorithm::Es256 => {
            public_template.push(Attribute::EcParams(P256_OID.into()));
            Mechanism::EccKeyPairGen
        }
    };

    let (public_key, _private_key) =
        session.generate_key_pair(&mechanism, &public_template, &private_template)?;
    Ok(public_key)
}

fn read_public_key(
    session: &Session,
    algorithm: Algorithm,
    object: ObjectHandle,
) -> Result<PublicKey, SigningError> {
    let attribute_types: &[AttributeType] = match algorithm {
        Algorithm::Rs256 => &[AttributeType::Modulus, AttributeType::PublicExponent],
        Algorithm::Es256 => &[AttributeType::EcPoint],
    };
    let attributes = session
        .get_attributes(object, attribute_types)
        .map_err(Pkcs11Error::Module)?;

    match attributes.as_slice() {
        [Attribute::Modulus(n), Attribute::PublicExponent(e)] => Ok(PublicKey::Rsa {
            n: n.clone(),
            e: e.clone(),
        }),
        [Attribute::EcPoint(point)] => PublicKey::from_point(point),
        _ => Err(Pkcs11Error::MissingPublicKey.into()),
    }
}

fn sign_digest(
    session: &Session,
    id: Vec<u8>,
    algorithm: Algorithm,
    digest: &[u8],
) -> Result<Vec<u8>, Pkcs11Error> {
    let template = [
        Attribute::Class(ObjectClass::PRIVATE_KEY),
        Attribute::Id(id),
    ];
    let objects = session.find_objects(&template)?;
    let key = *objects.first().ok_or(Pkcs11Error::KeyNotFound)?;

    let signature = match algorithm {
        Algorithm::Rs256 => {
            let digest_info = [&SHA256_DIGEST_INFO, digest].concat();
            session.sign(&Mechanism::RsaPkcs, key, &digest_info)?
        }
        Algorithm::Es256 => session.sign(&Mechanism::Ecdsa, key, digest)?,
    };

    Ok(signature)
}

fn destroy_key_pair(session: &Session, id: Vec<u8>) -> Result<(), Pkcs11Error> {
    for object in session.find_objects(&[Attribute::Id(id)])? {
        session.destroy_object(object)?;
    }

    Ok(())
}
