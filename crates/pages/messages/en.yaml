# `{}` stands for a name or a number.
skip: Skip to the content
nav: Main
acting-for: Acting for
thousands: ","
months: January February March April May June July August September October November December
date: "{day} {month} {year}"
first-day: 1
client-id: "App ID:"

sign-in: Sign in
sign-in.name: User name
sign-in.password: Password
sign-in.at: Sign in with {}
sign-in.wrong: That user name and password do not match.
sign-in.too-many: Too many attempts. Wait a minute, then try again.
sign-in-again: Sign in again
sign-out: Sign out

authorize.title: Let {} act for you?
authorize.rights: "It wants to:"
authorize.note: Continue only if you started this yourself and trust the app.
authorize.allow: Allow
authorize.deny: Cancel
other-scope: Use the permission “{}”
scope-to.read: "Ask in your name to read: {}"
scope-to.write: "Ask in your name to change: {}"
scope-to.delete: "Ask in your name to delete: {}"
scope.openid: Know who you are
scope.profile: Know your name
scope.email: Know your email address
"scope.owner.consent:manage": Decide who gets your data
"scope.grantway:admin": Use your rights as an administrator

unavailable.title: This is not working right now
unavailable.text: The fault is on our side. Try again in a moment, and check whether your last step went through.
bad-client.title: This link is not valid
bad-client.text: We do not know the app that sent you here, or the address it wants you to return to. Nothing has been shared.
stale-form.title: This form is out of date
stale-form.text: Nothing has been changed. Go back, reload the page and try again.
not-found.title: There is nothing here
not-found.text: The link may be incomplete, or meant for another account.
sign-in-failed.title: You are not signed in
sign-in-failed.text: The sign-in was cancelled, took too long, or was refused.
no-account.title: This account cannot be used here
no-account.text: It may have been deactivated. Ask the people who run this service.
signed-out.title: You are signed out
signed-out.text: You can close this page.

requests: Requests
sharing: Sharing
activity: Activity
user-id: "Person:"
unknown-app: Unknown app “{}”
removed-data: "{} (no longer offered)"
removed-app: "{} (no longer registered)"
who: Who
what: What
back: Back
older: Show older
to-start: Go to my data
to-app: Back to the app
may.read: Read
may.write: Change
may.delete: Delete
until: Until {}
until-stopped: Until you stop it
can-stop: You can stop sharing at any time.

requests.lead: Who would like to use your data. A request gives them nothing until you accept it.
requests.none: Nobody is waiting for an answer
requests.none.text: When someone asks for your data, you decide here.
see-sharing: See what you share
asked-on: Asked on {}
review: Decide
request.title: Request from {}
request.from: Request from
request.through: This person asks through {}.
request.unknown: We know this app only by its ID. Accept only if you were expecting it.
request.why: Why, in their words
request.what: What they ask for
request.no-reason: They gave no reason.
request.statement: What they say they will do with it
request.how-long: For how long
request.accepted: This request was accepted
request.declined: This request was declined
request.retracted: This request was withdrawn
request.expired: This request has expired
request.see-sharing: Under Sharing you can see what they have now, and stop it.
request.gave-nothing: It gave them none of your data.
request.too-late: That had happened before your answer arrived, so your answer changed nothing.
changes: This replaces what you share with them now
changes.gained: New
changes.lost: No longer shared
changes.old-end: Current end date
changes.if-declined: If you decline, everything stays as it is.
choice: What may they do?
choice.nothing: Tick at least one thing to share. Nothing has been changed.
choice.bad-date: That end date is in the past, or too late. Nothing has been changed.
choice.changed: What you share with them changed while this page was open. Check it and send it again.
new: New
end: End date (optional)
end.open: Without one, it lasts until you stop it.
end.latest: It ends on {}, unless you pick an earlier day.
accept: Accept
decline: Decline

sharing.lead: Who can use your data right now.
sharing.none: You are not sharing anything
sharing.none.text: Whoever you share with will be listed here.
sharing.given: You now share with {}.
sharing.stopped: You no longer share with {}.
not-shared: Not shared
last-use: Last used
never-used: No use recorded
today-at: Today, {}
yesterday-at: Yesterday, {}
stop: Stop sharing
adjust: Details
past: Shared in the past
past.replaced: Replaced
past.revoked: Stopped
past.expired: Expired
share: Share with an app
share.lead: Pick an app. On the next page you choose what it gets.
share.none: There is no app to pick
share.none.text: An app that wants your data can send you a request.
share.with: Share with {}
share.replaces: What you tick here replaces what you share with them now.
share.do: Share
share.save: Save
share.see-request: See the request
share.asked: They have sent you a request, which says why and for how long.

activity.lead: Who used your data, who was turned away, and what you decided.
activity.none: Nothing has happened yet
activity.none.text: Each use of your data by others will be listed here.
activity.no-match: Nothing matches
activity.no-match.text: Try other dates, or fewer filters.
filter: Filter
everyone: Everyone
everything: Everything
from: From
to: To
show: Show
show-all: Show everything
kind.read: Data was read
kind.changed: Data was changed or deleted
kind.refused: Someone was turned away
kind.consent: Requests and decisions
chart: Use over time
chart.from: from {}
chart.peak: "Most: {}"
chart.scale: Each row has its own scale.
chart.cut: Only the most active are shown; filter to see another.
uses.one: "{} use"
uses.many: "{} uses"
times.many: "{} times"
by: by {}
through: through {}
log: What happened
zone: "Time zone: {}"
download: Download {}
tried.read: "Tried to read: {}"
tried.write: "Tried to change: {}"
tried.delete: "Tried to delete: {}"
event.read: Read
event.write: Changed
event.delete: Deleted
event.refused: Turned away
event.consent_requested: Asked
event.request_declined: Declined
event.request_retracted: Withdrawn
event.consent_granted: Sharing began
event.consent_revoked: Sharing stopped
event.consent_replaced: Sharing replaced
event.consent_expired: Sharing expired

no-owner.title: This account has no data to manage
no-owner.text: These pages are for the owners of data. Sign out to use another account, or ask the people who run this service.
not-allowed.title: Someone else has to decide this
not-allowed.text: Nobody can approve their own access. Nothing has been changed.
session-over.title: You were signed out
session-over.text: Nothing has been changed. Sign in, and then try again.
bad-link.title: We could not read that
bad-link.text: Part of the link or the form is not valid. Nothing has been changed.
too-long.title: That is too much for one file
too-long.text: Pick a shorter period or one app, and download it in parts.

contact: "Contact: {}"
privacy: Privacy
authorize.no-consent: It may then get what you could get yourself with these permissions. Where your consent is needed, you will be asked separately.
authorize.also: It may also act for you, and
changes.kept: Shared already
tick-all: All
tick-none: None
ticked.all: all {} kinds of data
ticked.some: some of {} kinds of data
ticked.none: none of {} kinds of data
invitation.from: Invitation from
invitation.title: Invitation from {}
invitation.note: Anyone can pass on a link or a QR code. Accept only if you started this yourself.
invitation-over.title: This invitation has ended
invitation-over.text: Nothing has been changed. Ask whoever gave it to you for a new one.
invitation-declined.title: You declined this invitation
invitation-declined.text: It gave them none of your data.

since: Since {}
acts-for: Acts for {}
acts-for-you: Acts for you
stop.effect: "Stopping ends all the access that is listed here at once, and signs an app out. It does not take back or delete data that they have already received: for that, ask them."
stop.said: "What they said they will do with it:"
search: Search
search.by: Name or ID
search.no-match: Try a part of the name.
pages: Pages
previous: Previous
next: Next
page: Page {}
block.decline: Decline and block
block.stop: Stop and block
block.effect: If you block them, they cannot ask you again.
blocked: Blocked
unblock: Unblock
sharing.blocked: "You share nothing with {}, and they cannot ask you again."
blocked-app.title: This app is blocked
blocked-app.text: It cannot ask for your data. You can unblock it under Sharing.

account: Account
account.saved: Your choice is saved.
account.mail: Emails
account.mail.to: They go to {}.
account.mail.no-address: We have no address for you, so you get none. Ask the people who run this service.
account.mail.when: Email me when
topic.request: A request is waiting
topic.change: Sharing begins or ends
topic.reminder: Sharing ends soon
password.change: Change your password
password.current: Current password
password.new: New password
password.effect: At least 10 characters. You will be signed out on other devices and in apps. What you share stays as it is.
password.wrong: That is not your current password. Nothing has been changed.
password.length: A password has 10 to 1,000 characters. Nothing has been changed.
password.changed: Your password is changed.
reset: Forgot your password?
reset.who: User name or email address
reset.send: Send me a link
reset.choose: Choose a new password
reset-sent.title: Check your email
reset-sent.text: If there is such an account and we have its address, a link is on its way. It works for an hour.
reset-over.title: This link no longer works
reset-over.text: It has been used, or is over an hour old.
reset-done.title: Your password is changed
reset-done.text: You can sign in with the new one.
sign-out.ask: Do you want to sign out?
sign-out.effect: What you share stays as it is.

mail.request.created: "{} asks for your data"
mail.request.created.next: "They get nothing until you accept. Decide here:"
mail.consent.granted: You now share data with {}
mail.consent.granted.next: "If you did not mean to, or change your mind, stop it here:"
mail.consent.revoked: Sharing with {} has stopped
mail.consent.revoked.next: "This does not delete data that they have already received. See what you share:"
mail.consent.expired: Sharing with {} has ended
mail.consent.expired.next: "This does not delete data that they have already received. See what you share:"
mail.consent.ends_soon: Sharing with {} ends soon
mail.consent.ends_soon.next: "It ends by itself. To go on sharing, pick a later date here:"
mail.owner: "The data of: {}"
mail.why: "Why, in their words:"
mail.settings: "Choose which emails you get:"
mail.reset: Choose a new password for {}
mail.reset.text: "Someone asked for a new password for the account “{}”. This link works once, for an hour:"
mail.reset.ignore: If that was not you, do nothing. Your password stays as it is.
more-types: and {} more kinds of data
mail.new-password: Your password for {} has been changed
mail.new-password.text: "The account “{}” has a new password. If you did not choose it, get another one here at once:"

part.title: "{}: all of it, or only a part?"
part.items: Items
part.all: All, also any that are added later
part.named-wins: If you tick any by name, only those are shared.
part.unreadable: We cannot show your list just now. To pick from it, try again later.
part.resources-lose: If you share only some, parts of the app that need all of them will not work.
part.period: From which days?
part.period-open: These are the dates of the data itself. Leave them empty to share past and future.
part.period-limited: These are the dates of the data itself. You can pick fewer days than they ask for.
part.first-day: First day
part.last-day: Last day
part.period-lose: If you pick days, parts of the app that need all the data will not work.
part.of: "{}:"
part.named: only {}
part.count: only {} of them
part.more: and {} more
part.from: Only data from {first} on
part.to: Only data up to {last}
part.between: Only data from {first} to {last}
part.whole: All of it
part.some: only a part
changes.old-part: Shared so far, with other limits
choice.no-resource: Tick which ones to share. Nothing has been changed.
choice.unknown-resource: We cannot find one that you ticked in your list just now. Nothing has been changed.
choice.bad-period: "Check the days: they leave nothing to share. Nothing has been changed."

receipt: Receipt
receipt.title: Receipt for sharing with
receipt.ended: This ended on {}.
receipt.owner: Whose data
receipt.what: What was agreed
receipt.given: When and how
receipt.stop: How to stop
receipt.stop.text: "At any time, with “Stop sharing” on this page:"
receipt.kept-by: Recorded by
receipt.number: "Number:"
receipt.json: Download JSON
way.request: By accepting their request
way.invitation: By accepting their invitation
way.authorization: While signing in to the app
way.portal: On the Sharing page
way.api: In another app
way.unrecorded: How was not recorded, so the titles are today’s
part.unlisted: (not in your list)
