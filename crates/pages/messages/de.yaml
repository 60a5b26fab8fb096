# Written by a language model, from en.yaml.
skip: Zum Inhalt springen
nav: Hauptmenü
acting-for: Im Namen von
thousands: "."
months: Januar Februar März April Mai Juni Juli August September Oktober November Dezember
date: "{day}. {month} {year}"
first-day: 1
client-id: "App-Kennung:"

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
other-scope: Die Berechtigung „{}“ nutzen
scope-to.read: "In Ihrem Namen Lesezugriff anfragen: {}"
scope-to.write: "In Ihrem Namen Änderungen anfragen: {}"
scope-to.delete: "In Ihrem Namen Löschungen anfragen: {}"
scope.openid: Wissen, wer Sie sind
scope.profile: Ihren Namen kennen
scope.email: Ihre E-Mail-Adresse kennen
"scope.owner.consent:manage": Entscheiden, wer Ihre Daten erhält
"scope.grantway:admin": Ihre Administratorrechte nutzen

unavailable.title: Das funktioniert gerade nicht
unavailable.text: Der Fehler liegt bei uns. Versuchen Sie es gleich noch einmal und prüfen Sie, ob Ihr letzter Schritt übernommen wurde.
bad-client.title: Dieser Link ist ungültig
bad-client.text: Wir kennen die App, die Sie hierher geschickt hat, oder ihre Rücksprungadresse nicht. Es wurde nichts geteilt.
stale-form.title: Dieses Formular ist veraltet
stale-form.text: Es wurde nichts geändert. Gehen Sie zurück, laden Sie die Seite neu und versuchen Sie es erneut.
not-found.title: Seite nicht gefunden
not-found.text: Der Link ist vielleicht unvollständig oder für ein anderes Konto bestimmt.
sign-in-failed.title: Sie sind nicht angemeldet
sign-in-failed.text: Die Anmeldung wurde abgebrochen, hat zu lange gedauert oder wurde abgelehnt.
no-account.title: Dieses Konto kann hier nicht verwendet werden
no-account.text: Es wurde möglicherweise deaktiviert. Wenden Sie sich an die Betreiber dieses Dienstes.
signed-out.title: Sie sind abgemeldet
signed-out.text: Sie können diese Seite schließen.

requests: Anfragen
sharing: Freigaben
activity: Aktivität
user-id: "Person:"
unknown-app: Unbekannte App „{}“
removed-data: "{} (wird nicht mehr angeboten)"
removed-app: "{} (nicht mehr registriert)"
who: Wer
what: Was
back: Zurück
older: Ältere anzeigen
to-start: Zu meinen Daten
to-app: Zurück zur App
may.read: Lesen
may.write: Ändern
may.delete: Löschen
until: Bis {}
until-stopped: Bis Sie es beenden
can-stop: Sie können die Freigabe jederzeit beenden.

requests.lead: Wer Ihre Daten nutzen möchte. Ohne Ihre Zustimmung wird nichts freigegeben.
requests.none: Niemand wartet auf eine Antwort
requests.none.text: Wenn jemand nach Ihren Daten fragt, entscheiden Sie hier.
see-sharing: Freigaben ansehen
asked-on: Angefragt am {}
review: Entscheiden
request.title: Anfrage von {}
request.from: Anfrage von
request.through: Diese Person fragt über {} an.
request.unknown: Wir kennen von dieser App nur die Kennung. Stimmen Sie nur zu, wenn Sie die Anfrage erwartet haben.
request.why: Angegebener Zweck
request.what: Was angefragt wird
request.no-reason: Es wurde kein Grund genannt.
request.statement: Was laut Anfrage mit den Daten geschieht
request.how-long: Wie lange
request.accepted: Dieser Anfrage wurde zugestimmt
request.declined: Diese Anfrage wurde abgelehnt
request.retracted: Diese Anfrage wurde zurückgezogen
request.expired: Diese Anfrage ist abgelaufen
request.see-sharing: Unter Freigaben sehen Sie, was jetzt freigegeben ist, und können es beenden.
request.gave-nothing: Durch sie wurden keine Ihrer Daten freigegeben.
request.too-late: Das war schon vor Ihrer Antwort so. Ihre Antwort hat daher nichts geändert.
changes: Das ersetzt Ihre bisherige Freigabe
changes.gained: Neu
changes.lost: Nicht mehr freigegeben
changes.old-end: Bisheriges Ende
changes.if-declined: Wenn Sie ablehnen, bleibt alles, wie es ist.
choice: Was erlauben Sie?
choice.nothing: Kreuzen Sie mindestens einen Punkt an. Es wurde nichts geändert.
choice.bad-date: Dieses Enddatum liegt in der Vergangenheit oder zu weit in der Zukunft. Es wurde nichts geändert.
choice.changed: Die Freigabe hat sich geändert, während diese Seite offen war. Bitte prüfen Sie sie und senden Sie erneut.
new: Neu
end: Enddatum (optional)
end.open: Ohne Datum gilt die Freigabe, bis Sie sie beenden.
end.latest: Die Freigabe endet am {}, wenn Sie keinen früheren Tag wählen.
accept: Zustimmen
decline: Ablehnen

sharing.lead: Wer Ihre Daten zurzeit nutzen darf.
sharing.none: Sie geben nichts frei
sharing.none.text: Ihre Freigaben erscheinen hier.
sharing.given: Ihre Freigabe für {} gilt jetzt.
sharing.stopped: Ihre Freigabe für {} ist beendet.
not-shared: Nicht freigegeben
last-use: Zuletzt genutzt
never-used: Keine Nutzung erfasst
today-at: Heute, {}
yesterday-at: Gestern, {}
stop: Freigabe beenden
adjust: Details
past: Frühere Freigaben
past.replaced: Ersetzt
past.revoked: Beendet
past.expired: Abgelaufen
share: Für eine App freigeben
share.lead: Wählen Sie eine App. Danach bestimmen Sie, was sie bekommt.
share.none: Es steht keine App zur Wahl
share.none.text: Eine App, die Ihre Daten möchte, kann Ihnen eine Anfrage senden.
share.with: Freigeben für {}
share.replaces: Was Sie hier ankreuzen, ersetzt Ihre bisherige Freigabe.
share.do: Freigeben
share.save: Speichern
share.see-request: Anfrage ansehen
share.asked: Diese App hat Ihnen eine Anfrage mit Zweck und Dauer gesendet.

activity.lead: Wer Ihre Daten genutzt hat, wer abgewiesen wurde und was Sie entschieden haben.
activity.none: Bisher ist nichts geschehen
activity.none.text: Jede Nutzung Ihrer Daten durch andere erscheint hier.
activity.no-match: Keine Treffer
activity.no-match.text: Versuchen Sie einen anderen Zeitraum oder weniger Filter.
filter: Filtern
everyone: Alle
everything: Alles
from: Von
to: Bis
show: Anzeigen
show-all: Alles anzeigen
kind.read: Daten gelesen
kind.changed: Daten geändert oder gelöscht
kind.refused: Zugriff abgewiesen
kind.consent: Anfragen und Entscheidungen
chart: Nutzung im Zeitverlauf
chart.from: ab {}
chart.peak: "Höchstwert: {}"
chart.scale: Jede Zeile hat ihren eigenen Maßstab.
chart.cut: Nur die aktivsten werden gezeigt; filtern Sie, um andere zu sehen.
uses.one: "{} Zugriff"
uses.many: "{} Zugriffe"
times.many: "{}-mal"
by: durch {}
through: über {}
log: Was geschehen ist
zone: "Zeitzone: {}"
download: "{} herunterladen"
tried.read: "Wollte lesen: {}"
tried.write: "Wollte ändern: {}"
tried.delete: "Wollte löschen: {}"
event.read: Gelesen
event.write: Geändert
event.delete: Gelöscht
event.refused: Abgewiesen
event.consent_requested: Angefragt
event.request_declined: Abgelehnt
event.request_retracted: Zurückgezogen
event.consent_granted: Freigegeben
event.consent_revoked: Freigabe beendet
event.consent_replaced: Freigabe ersetzt
event.consent_expired: Freigabe abgelaufen

no-owner.title: Dieses Konto hat keine Daten zu verwalten
no-owner.text: Diese Seiten sind für die Inhaber von Daten. Melden Sie sich ab, um ein anderes Konto zu nutzen, oder wenden Sie sich an die Betreiber.
not-allowed.title: Das muss jemand anderes entscheiden
not-allowed.text: Niemand kann den eigenen Zugriff genehmigen. Es wurde nichts geändert.
session-over.title: Ihre Sitzung ist abgelaufen
session-over.text: Es wurde nichts geändert. Melden Sie sich an und versuchen Sie es erneut.
bad-link.title: Das konnten wir nicht lesen
bad-link.text: Ein Teil des Links oder Formulars ist ungültig. Es wurde nichts geändert.
too-long.title: Das ist zu viel für eine Datei
too-long.text: Wählen Sie einen kürzeren Zeitraum oder eine einzelne App und laden Sie in Teilen herunter.

contact: "Kontakt: {}"
privacy: Datenschutz
authorize.no-consent: Sie kann dann erhalten, was Sie mit diesen Berechtigungen selbst erhalten könnten. Wo Ihre Einwilligung nötig ist, werden Sie gesondert gefragt.
authorize.also: Sie darf auch in Ihrem Namen handeln und
changes.kept: Bereits freigegeben
tick-all: Alle
tick-none: Keine
ticked.all: alle {} Datenarten
ticked.some: einige von {} Datenarten
ticked.none: keine von {} Datenarten
invitation.from: Einladung von
invitation.title: Einladung von {}
invitation.note: Jeder kann einen Link oder QR-Code weitergeben. Nehmen Sie nur an, wenn Sie dies selbst begonnen haben.
invitation-over.title: Diese Einladung gilt nicht mehr
invitation-over.text: Es wurde nichts geändert. Bitten Sie den Absender um eine neue.
invitation-declined.title: Sie haben diese Einladung abgelehnt
invitation-declined.text: Dadurch wurden keine Ihrer Daten freigegeben.

since: Seit {}
acts-for: Handelt für {}
acts-for-you: Handelt in Ihrem Namen
stop.effect: "Das Beenden entzieht sofort jeden hier genannten Zugriff und meldet eine App ab. Bereits erhaltene Daten werden weder zurückgeholt noch gelöscht: Wenden Sie sich dafür an den Empfänger."
stop.said: "Was laut Anfrage damit geschieht:"
search: Suchen
search.by: Name oder Kennung
search.no-match: Versuchen Sie einen Teil des Namens.
pages: Seiten
previous: Zurück
next: Weiter
page: Seite {}
block.decline: Ablehnen und sperren
block.stop: Beenden und sperren
block.effect: Wer gesperrt ist, kann Sie nicht erneut fragen.
blocked: Gesperrt
unblock: Entsperren
sharing.blocked: "Sie teilen nichts mit {} und werden nicht erneut gefragt."
blocked-app.title: Diese App ist gesperrt
blocked-app.text: Sie kann nicht nach Ihren Daten fragen. Unter Freigaben können Sie sie entsperren.

account: Konto
account.saved: Ihre Auswahl ist gespeichert.
account.mail: E-Mails
account.mail.to: Sie gehen an {}.
account.mail.no-address: Wir haben keine Adresse von Ihnen, daher erhalten Sie keine. Wenden Sie sich an die Betreiber dieses Dienstes.
account.mail.when: Eine E-Mail senden, wenn
topic.request: Eine Anfrage wartet
topic.change: Eine Freigabe beginnt oder endet
topic.reminder: Eine Freigabe bald endet
password.change: Passwort ändern
password.current: Aktuelles Passwort
password.new: Neues Passwort
password.effect: Mindestens 10 Zeichen. Sie werden auf anderen Geräten und in Apps abgemeldet. Ihre Freigaben bleiben bestehen.
password.wrong: Das ist nicht Ihr aktuelles Passwort. Es wurde nichts geändert.
password.length: Ein Passwort hat 10 bis 1.000 Zeichen. Es wurde nichts geändert.
password.changed: Ihr Passwort wurde geändert.
reset: Passwort vergessen?
reset.who: Benutzername oder E-Mail-Adresse
reset.send: Link senden
reset.choose: Neues Passwort wählen
reset-sent.title: Sehen Sie in Ihr Postfach
reset-sent.text: Wenn es dieses Konto gibt und wir seine Adresse haben, ist ein Link unterwegs. Er gilt eine Stunde.
reset-over.title: Dieser Link gilt nicht mehr
reset-over.text: Er wurde schon benutzt oder ist über eine Stunde alt.
reset-done.title: Ihr Passwort wurde geändert
reset-done.text: Sie können sich mit dem neuen anmelden.
sign-out.ask: Möchten Sie sich abmelden?
sign-out.effect: Ihre Freigaben bleiben bestehen.

mail.request.created: "{} bittet um Ihre Daten"
mail.request.created.next: "Ohne Ihre Zustimmung wird nichts freigegeben. Entscheiden Sie hier:"
mail.consent.granted: Sie geben jetzt Daten für {} frei
mail.consent.granted.next: "Falls das nicht gewollt war oder Sie es sich anders überlegen, beenden Sie es hier:"
mail.consent.revoked: Die Freigabe für {} ist beendet
mail.consent.revoked.next: "Bereits erhaltene Daten werden dadurch nicht gelöscht. Ihre Freigaben:"
mail.consent.expired: Die Freigabe für {} ist abgelaufen
mail.consent.expired.next: "Bereits erhaltene Daten werden dadurch nicht gelöscht. Ihre Freigaben:"
mail.consent.ends_soon: Die Freigabe für {} endet bald
mail.consent.ends_soon.next: "Sie endet von selbst. Um sie zu verlängern, wählen Sie hier ein späteres Datum:"
mail.owner: "Daten von: {}"
mail.why: "Warum, laut Anfrage:"
mail.settings: "Wählen Sie, welche E-Mails Sie erhalten:"
mail.reset: Neues Passwort für {} wählen
mail.reset.text: "Jemand hat ein neues Passwort für das Konto „{}“ angefordert. Dieser Link gilt einmal, eine Stunde lang:"
mail.reset.ignore: Wenn Sie das nicht waren, tun Sie nichts. Ihr Passwort bleibt unverändert.
more-types: und {} weitere Datenarten
mail.new-password: Ihr Passwort für {} wurde geändert
mail.new-password.text: "Das Konto „{}“ hat ein neues Passwort. Falls Sie es nicht gewählt haben, fordern Sie hier sofort ein anderes an:"

part.title: "{}: alles oder nur ein Teil?"
part.items: Einträge
part.all: Alle, auch später hinzukommende
part.named-wins: Wenn Sie einzelne ankreuzen, werden nur diese geteilt.
part.unreadable: Ihre Liste lässt sich gerade nicht anzeigen. Um daraus zu wählen, versuchen Sie es später erneut.
part.resources-lose: Wenn Sie nur einige teilen, funktionieren Teile der App nicht, die alle brauchen.
part.period: Von welchen Tagen?
part.period-open: Gemeint ist das Datum der Daten selbst. Ohne Angabe teilen Sie Vergangenes und Künftiges.
part.period-limited: Gemeint ist das Datum der Daten selbst. Sie können weniger Tage wählen als angefragt.
part.first-day: Erster Tag
part.last-day: Letzter Tag
part.period-lose: Wenn Sie Tage wählen, funktionieren Teile der App nicht, die alle Daten brauchen.
part.of: "{}:"
part.named: nur {}
part.count: nur {} davon
part.more: und {} weitere
part.from: Nur Daten ab dem {first}
part.to: Nur Daten bis zum {last}
part.between: Nur Daten vom {first} bis zum {last}
part.whole: Vollständig
part.some: nur ein Teil
changes.old-part: Bisher geteilt, mit anderen Grenzen
choice.no-resource: Kreuzen Sie an, welche Sie teilen. Es wurde nichts geändert.
choice.unknown-resource: Ein angekreuzter Eintrag ist in Ihrer Liste gerade nicht zu finden. Es wurde nichts geändert.
choice.bad-period: "Prüfen Sie die Tage: So bleibt nichts zu teilen. Es wurde nichts geändert."

receipt: Beleg
receipt.title: Beleg über die Freigabe für
receipt.ended: Diese Freigabe endete am {}.
receipt.owner: Wessen Daten
receipt.what: Was vereinbart wurde
receipt.given: Wann und wie
receipt.stop: So beenden Sie es
receipt.stop.text: "Jederzeit auf dieser Seite:"
receipt.kept-by: Aufgezeichnet von
receipt.number: "Nummer:"
receipt.json: JSON herunterladen
way.request: Durch Annahme der Anfrage
way.invitation: Durch Annahme der Einladung
way.authorization: Bei der Anmeldung in der App
way.portal: Auf der Seite der Freigaben
way.api: In einer anderen App
way.unrecorded: Die Art wurde nicht erfasst, daher gelten die heutigen Titel
part.unlisted: (nicht in Ihrer Liste)
