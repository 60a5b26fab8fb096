# Written by a language model, from en.yaml.
skip: Aller au contenu
nav: Navigation principale
acting-for: Au nom de
thousands: "\u202f"
months: janvier février mars avril mai juin juillet août septembre octobre novembre décembre
date: "{day} {month} {year}"
first-day: 1er
client-id: "Identifiant :"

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
other-scope: Utiliser l’autorisation « {} »
scope-to.read: "Lire : {}"
scope-to.write: "Modifier : {}"
scope-to.delete: "Supprimer : {}"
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

requests: Demandes
sharing: Partages
activity: Activité
user-id: "Personne :"
unknown-app: Application inconnue « {} »
removed-data: "{} (n’est plus proposé)"
removed-app: "{} (n’est plus enregistrée)"
who: Qui
what: Quoi
back: Retour
more: Afficher la suite
older: Afficher les plus anciens
to-start: Aller à mes données
to-app: Retourner à l’application
may.read: Lire
may.write: Modifier
may.delete: Supprimer
until: Jusqu’au {}
until-stopped: Jusqu’à ce que vous y mettiez fin
can-stop: Vous pouvez arrêter le partage à tout moment.

requests.lead: Qui souhaite utiliser vos données. Une demande ne donne accès à rien tant que vous ne l’avez pas acceptée.
requests.none: Personne n’attend de réponse
requests.none.text: Quand on vous demandera vos données, c’est ici que vous déciderez.
see-sharing: Voir ce que vous partagez
asked-on: Demandé le {}
review: Décider
request.title: Demande de {}
request.from: Demande de
request.through: Cette personne fait sa demande via {}.
request.unknown: Nous ne connaissons cette application que par son identifiant. N’acceptez que si vous attendiez sa demande.
request.why: Pourquoi, selon le demandeur
request.what: Ce qui est demandé
request.no-reason: Aucun motif n’est indiqué.
request.statement: L’usage annoncé
request.how-long: Pour combien de temps
request.accepted: Cette demande a été acceptée
request.declined: Cette demande a été refusée
request.retracted: Cette demande a été retirée
request.expired: Cette demande a expiré
request.see-sharing: Dans Partages, vous voyez ce qui est partagé aujourd’hui et pouvez y mettre fin.
request.gave-nothing: Elle n’a donné accès à aucune de vos données.
request.too-late: C’était déjà le cas avant votre réponse, qui n’a donc rien changé.
changes: Cela remplace votre partage actuel
changes.gained: Nouveau
changes.lost: N’est plus partagé
changes.old-end: Date de fin actuelle
changes.if-declined: Si vous refusez, rien ne change.
choice: Qu’autorisez-vous ?
choice.nothing: Cochez au moins un élément à partager. Rien n’a été modifié.
choice.bad-date: Cette date de fin est passée ou trop lointaine. Rien n’a été modifié.
choice.changed: Ce partage a changé pendant que la page était ouverte. Vérifiez, puis validez de nouveau.
new: Nouveau
end: Date de fin (facultative)
end.open: Sans date, le partage dure jusqu’à ce que vous y mettiez fin.
end.latest: Le partage prend fin le {}, sauf si vous choisissez un jour antérieur.
accept: Accepter
decline: Refuser

sharing.lead: Qui peut utiliser vos données en ce moment.
sharing.none: Vous ne partagez rien
sharing.none.text: Vos partages apparaîtront ici.
sharing.given: Vous partagez désormais avec {}.
sharing.stopped: Vous ne partagez plus rien avec {}.
not-shared: Non partagé
last-use: Dernière utilisation
never-used: Aucune utilisation
today-at: Aujourd’hui, {}
yesterday-at: Hier, {}
stop: Arrêter le partage
adjust: Détails
past: Partages passés
past.ended: Terminé
past.replaced: Remplacé
past.revoked: Arrêté
past.expired: Expiré
share: Partager avec une application
share.lead: Choisissez une application. Vous déciderez ensuite de ce qu’elle reçoit.
share.none: Aucune application à choisir
share.none.text: Une application qui souhaite accéder à vos données peut vous envoyer une demande.
share.with: Partager avec {}
share.replaces: Ce que vous cochez ici remplace votre partage actuel.
share.do: Partager
share.save: Enregistrer
share.see-request: Voir la demande
share.asked: Cette application vous a envoyé une demande, avec un motif et une durée.

activity.lead: Qui a utilisé vos données, à qui l’accès a été refusé, et ce que vous avez décidé.
activity.none: Il ne s’est encore rien passé
activity.none.text: Chaque utilisation de vos données par des tiers apparaîtra ici.
activity.no-match: Aucun résultat
activity.no-match.text: Essayez d’autres dates ou moins de filtres.
filter: Filtrer
everyone: Tout le monde
everything: Tout
from: Du
to: Au
show: Afficher
show-all: Tout afficher
kind.read: Lectures
kind.changed: Modifications et suppressions
kind.refused: Accès refusés
kind.consent: Demandes et décisions
chart: Utilisation dans le temps
chart.from: à partir du {}
chart.peak: "Maximum : {}"
chart.scale: Chaque ligne a sa propre échelle.
chart.cut: Seuls les plus actifs sont affichés ; filtrez pour en voir un autre.
uses.one: "{} utilisation"
uses.many: "{} utilisations"
times.many: "{} fois"
by: par {}
through: via {}
log: Ce qui s’est passé
zone: "Fuseau horaire : {}"
download: Télécharger en {}
tried.read: "A tenté de lire : {}"
tried.write: "A tenté de modifier : {}"
tried.delete: "A tenté de supprimer : {}"
event.read: Lecture
event.write: Modification
event.delete: Suppression
event.refused: Accès refusé
event.consent_requested: Demande
event.request_declined: Demande refusée
event.request_retracted: Demande retirée
event.consent_granted: Début du partage
event.consent_revoked: Partage arrêté
event.consent_replaced: Partage remplacé
event.consent_expired: Partage expiré

no-owner.title: Ce compte n’a pas de données à gérer
no-owner.text: Ces pages sont réservées aux propriétaires de données. Déconnectez-vous pour changer de compte, ou contactez les responsables de ce service.
not-allowed.title: Cette décision revient à quelqu’un d’autre
not-allowed.text: Personne ne peut approuver son propre accès. Rien n’a été modifié.
session-over.title: Votre session a pris fin
session-over.text: Rien n’a été modifié. Reconnectez-vous, puis réessayez.
bad-link.title: Nous n’avons pas compris
bad-link.text: Une partie du lien ou du formulaire n’est pas valide. Rien n’a été modifié.
too-long.title: C’est trop pour un seul fichier
too-long.text: Choisissez une période plus courte ou une seule application, et téléchargez en plusieurs fois.
