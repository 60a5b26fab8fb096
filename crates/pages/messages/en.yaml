# `{}` stands for a name or a number.
skip: Skip to the content
nav: Main
acting-for: Acting for
thousands: ","
months: January February March April May June July August September October November December
date: "{day} {month} {year}"
client-id: "App ID:"
try-again: Try again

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
scope.other: Use the permission “{}”
scope.to-read: "Read: {}"
scope.to-write: "Change: {}"
scope.to-delete: "Delete: {}"
scope.openid: Know who you are
scope.profile: Know who you are
scope.email: Know who you are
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
