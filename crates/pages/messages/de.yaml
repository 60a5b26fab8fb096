# Written by a language model, from en.yaml.
skip: Zum Inhalt springen
nav: Hauptmenü
acting-for: Im Namen von
thousands: "."
months: Januar Februar März April Mai Juni Juli August September Oktober November Dezember
date: "{day}. {month} {year}"
client-id: "App-Kennung:"
try-again: Noch einmal versuchen

sign-in: Anmelden
sign-in.name: Benutzername
sign-in.password: Passwort
sign-in.at: Mit {} anmelden
sign-in.wrong: Benutzername und Passwort passen nicht zusammen.
sign-in.too-many: Zu viele Versuche. Warten Sie eine Minute und versuchen Sie es dann erneut.
sign-in-again: Erneut anmelden
sign-out: Abmelden

authorize.title: Darf {} in Ihrem Namen handeln?
authorize.rights: "Die App möchte:"
authorize.note: Fahren Sie nur fort, wenn Sie dies selbst begonnen haben und der App vertrauen.
authorize.allow: Erlauben
authorize.deny: Abbrechen
scope.other: Die Berechtigung „{}“ nutzen
scope.to-read: "Lesen: {}"
scope.to-write: "Ändern: {}"
scope.to-delete: "Löschen: {}"
scope.openid: Wissen, wer Sie sind
scope.profile: Wissen, wer Sie sind
scope.email: Wissen, wer Sie sind
"scope.owner.consent:manage": Entscheiden, wer Ihre Daten erhält
"scope.grantway:admin": Ihre Administratorrechte nutzen

unavailable.title: Das funktioniert gerade nicht
unavailable.text: Der Fehler liegt bei uns. Versuchen Sie es gleich noch einmal und prüfen Sie, ob Ihr letzter Schritt übernommen wurde.
bad-client.title: Dieser Link ist ungültig
bad-client.text: Wir kennen die App, die Sie hierher geschickt hat, oder ihre Rücksprungadresse nicht. Es wurde nichts geteilt.
stale-form.title: Dieses Formular ist veraltet
stale-form.text: Es wurde nichts geändert. Gehen Sie zurück, laden Sie die Seite neu und versuchen Sie es erneut.
not-found.title: Hier ist nichts
not-found.text: Der Link ist vielleicht unvollständig oder für ein anderes Konto bestimmt.
sign-in-failed.title: Sie sind nicht angemeldet
sign-in-failed.text: Die Anmeldung wurde abgebrochen, hat zu lange gedauert oder wurde abgelehnt.
no-account.title: Dieses Konto kann hier nicht verwendet werden
no-account.text: Es wurde möglicherweise deaktiviert. Wenden Sie sich an die Betreiber dieses Dienstes.
signed-out.title: Sie sind abgemeldet
signed-out.text: Sie können diese Seite schließen.
