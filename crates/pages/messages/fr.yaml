# Written by a language model, from en.yaml.
skip: Aller au contenu
nav: Principale
acting-for: Au nom de
thousands: "\u202f"
months: janvier février mars avril mai juin juillet août septembre octobre novembre décembre
date: "{day} {month} {year}"
client-id: "Identifiant de l’application :"
try-again: Réessayer

sign-in: Se connecter
sign-in.name: Nom d’utilisateur
sign-in.password: Mot de passe
sign-in.at: Se connecter avec {}
sign-in.wrong: Ce nom d’utilisateur et ce mot de passe ne correspondent pas.
sign-in.too-many: Trop de tentatives. Attendez une minute, puis réessayez.
sign-in-again: Se reconnecter
sign-out: Se déconnecter

authorize.title: Autoriser {} à agir en votre nom ?
authorize.rights: "Cette application souhaite :"
authorize.note: Ne continuez que si vous êtes à l’origine de cette demande et faites confiance à l’application.
authorize.allow: Autoriser
authorize.deny: Annuler
scope.other: Utiliser l’autorisation « {} »
scope.to-read: "Lire : {}"
scope.to-write: "Modifier : {}"
scope.to-delete: "Supprimer : {}"
scope.openid: Savoir qui vous êtes
scope.profile: Savoir qui vous êtes
scope.email: Savoir qui vous êtes
"scope.owner.consent:manage": Décider qui reçoit vos données
"scope.grantway:admin": Utiliser vos droits d’administration

unavailable.title: Le service est indisponible
unavailable.text: Le problème vient de chez nous. Réessayez dans un instant et vérifiez si votre dernière action a abouti.
bad-client.title: Ce lien n’est pas valide
bad-client.text: Nous ne connaissons pas l’application à l’origine de ce lien, ou son adresse de retour. Rien n’a été partagé.
stale-form.title: Ce formulaire a expiré
stale-form.text: Rien n’a été modifié. Revenez en arrière, rechargez la page et réessayez.
not-found.title: Il n’y a rien ici
not-found.text: Le lien est peut-être incomplet ou destiné à un autre compte.
sign-in-failed.title: La connexion a échoué
sign-in-failed.text: La connexion a été annulée, a pris trop de temps ou a été refusée.
no-account.title: Ce compte ne peut pas être utilisé ici
no-account.text: Il a peut-être été désactivé. Contactez les responsables de ce service.
signed-out.title: Déconnexion effectuée
signed-out.text: Vous pouvez fermer cette page.
