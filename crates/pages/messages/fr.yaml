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
scope-to.read: "Demander en votre nom à lire : {}"
scope-to.write: "Demander en votre nom à modifier : {}"
scope-to.delete: "Demander en votre nom à supprimer : {}"
scope.openid: Savoir qui vous êtes
scope.profile: Connaître votre nom
scope.email: Connaître votre adresse e-mail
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

contact: "Contact : {}"
privacy: Confidentialité
authorize.no-consent: Elle pourra alors obtenir ce que vous obtiendriez vous-même avec ces autorisations. Là où votre consentement est requis, il vous sera demandé séparément.
authorize.also: Elle pourra aussi agir en votre nom, et
changes.kept: Déjà partagé
tick-all: Tout
tick-none: Aucun
ticked.all: les {} types de données
ticked.some: une partie des {} types de données
ticked.none: aucun des {} types de données
invitation.from: Invitation de
invitation.title: Invitation de {}
invitation.note: N’importe qui peut transmettre un lien ou un code QR. N’acceptez que si vous êtes à l’origine de cette démarche.
invitation-over.title: Cette invitation a pris fin
invitation-over.text: Rien n’a été modifié. Demandez-en une nouvelle à la personne qui vous l’a remise.
invitation-declined.title: Vous avez refusé cette invitation
invitation-declined.text: Elle ne leur a donné aucune de vos données.

since: Depuis le {}
acts-for: Agit au nom de {}
acts-for-you: Agit en votre nom
stop.effect: "L’arrêt met fin immédiatement à tous les accès indiqués ici et déconnecte l’application. Il ne reprend ni ne supprime les données déjà reçues : pour cela, adressez-vous à eux."
stop.said: "L’usage annoncé :"
search: Rechercher
search.by: Nom ou identifiant
search.no-match: Essayez une partie du nom.
pages: Pages
previous: Précédent
next: Suivant
page: Page {}
block.decline: Refuser et bloquer
block.stop: Arrêter et bloquer
block.effect: Si vous les bloquez, ils ne pourront plus vous solliciter.
blocked: Bloqués
unblock: Débloquer
sharing.blocked: "Vous ne partagez rien avec {}, qui ne peut plus vous solliciter."
blocked-app.title: Cette application est bloquée
blocked-app.text: Elle ne peut pas demander vos données. Vous pouvez la débloquer sous Partages.

account: Compte
account.saved: Votre choix est enregistré.
account.mail: E-mails
account.mail.to: Ils sont envoyés à {}.
account.mail.no-address: Nous n’avons pas votre adresse, vous n’en recevez donc aucun. Adressez-vous aux responsables de ce service.
account.mail.when: M’écrire quand
topic.request: Une demande est en attente
topic.change: Un partage commence ou prend fin
topic.reminder: Un partage prend bientôt fin
password.change: Changer de mot de passe
password.current: Mot de passe actuel
password.new: Nouveau mot de passe
password.effect: Au moins 10 caractères. Vous serez déconnecté des autres appareils et des applications. Vos partages restent inchangés.
password.wrong: Ce n’est pas votre mot de passe actuel. Rien n’a été modifié.
password.length: Un mot de passe compte de 10 à 1 000 caractères. Rien n’a été modifié.
password.changed: Votre mot de passe a été changé.
reset: Mot de passe oublié ?
reset.who: Nom d’utilisateur ou adresse e-mail
reset.send: M’envoyer un lien
reset.choose: Choisir un nouveau mot de passe
reset-sent.title: Consultez vos e-mails
reset-sent.text: Si ce compte existe et que nous avons son adresse, un lien est en route. Il est valable une heure.
reset-over.title: Ce lien ne fonctionne plus
reset-over.text: Il a déjà servi, ou date de plus d’une heure.
reset-done.title: Votre mot de passe a été changé
reset-done.text: Vous pouvez vous connecter avec le nouveau.
sign-out.ask: Voulez-vous vous déconnecter ?
sign-out.effect: Vos partages restent inchangés.

mail.request.created: "{} demande vos données"
mail.request.created.next: "Rien n’est transmis tant que vous n’acceptez pas. Décidez ici :"
mail.consent.granted: Vous partagez désormais des données avec {}
mail.consent.granted.next: "Si ce n’était pas voulu, ou si vous changez d’avis, arrêtez ici :"
mail.consent.revoked: Le partage avec {} est arrêté
mail.consent.revoked.next: "Cela ne supprime pas les données déjà reçues. Voir vos partages :"
mail.consent.expired: Le partage avec {} a pris fin
mail.consent.expired.next: "Cela ne supprime pas les données déjà reçues. Voir vos partages :"
mail.consent.ends_soon: Le partage avec {} prend bientôt fin
mail.consent.ends_soon.next: "Il prendra fin de lui-même. Pour le prolonger, choisissez une date ici :"
mail.owner: "Données de : {}"
mail.why: "Pourquoi, selon eux :"
mail.settings: "Choisir les e-mails que vous recevez :"
mail.reset: Choisissez un nouveau mot de passe pour {}
mail.reset.text: "Quelqu’un a demandé un nouveau mot de passe pour le compte « {} ». Ce lien est valable une fois, pendant une heure :"
mail.reset.ignore: Si ce n’était pas vous, ne faites rien. Votre mot de passe reste inchangé.
more-types: et {} autres types de données
mail.new-password: Votre mot de passe pour {} a été modifié
mail.new-password.text: "Le compte « {} » a un nouveau mot de passe. Si vous ne l’avez pas choisi, changez-le ici sans attendre :"

part.title: "{} : tout, ou seulement une partie ?"
part.items: Éléments
part.all: Tout, y compris les ajouts futurs
part.named-wins: Si vous en cochez par leur nom, seuls ceux-là sont partagés.
part.unreadable: Nous ne pouvons pas afficher votre liste pour le moment. Pour y choisir, réessayez plus tard.
part.resources-lose: Si vous n’en partagez que certains, les fonctions qui ont besoin de tous ne marcheront pas.
part.period: De quels jours ?
part.period-open: Ce sont les dates des données elles-mêmes. Laissez-les vides pour partager le passé et l’avenir.
part.period-limited: Ce sont les dates des données elles-mêmes. Vous pouvez choisir moins de jours que demandé.
part.first-day: Premier jour
part.last-day: Dernier jour
part.period-lose: Si vous choisissez des jours, les fonctions qui ont besoin de toutes les données ne marcheront pas.
part.of: "{} :"
part.named: seulement {}
part.count: seulement {}
part.more: et {} de plus
part.from: Seulement les données à partir du {first}
part.to: Seulement les données jusqu’au {last}
part.between: Seulement les données du {first} au {last}
part.whole: En entier
part.some: seulement une partie
changes.old-part: Partagé jusqu’ici, avec d’autres limites
choice.no-resource: Cochez ceux à partager. Rien n’a été modifié.
choice.unknown-resource: Un élément coché est introuvable dans votre liste pour le moment. Rien n’a été modifié.
choice.bad-period: "Vérifiez les jours : ils ne laissent rien à partager. Rien n’a été modifié."

receipt: Reçu
receipt.title: Reçu du partage avec
receipt.ended: Ce partage a pris fin le {}.
receipt.owner: Les données de
receipt.what: Ce qui a été convenu
receipt.given: Quand et comment
receipt.stop: Comment arrêter
receipt.stop.text: "À tout moment, depuis cette page :"
receipt.kept-by: Enregistré par
receipt.number: "Numéro :"
receipt.json: Télécharger le JSON
way.request: En acceptant leur demande
way.invitation: En acceptant leur invitation
way.authorization: En vous connectant à l’application
way.portal: Depuis la page des partages
way.api: Dans une autre application
way.unrecorded: La manière n’a pas été enregistrée ; les titres sont donc ceux d’aujourd’hui
part.unlisted: (absent de votre liste)
