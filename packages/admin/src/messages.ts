/**
 * All the dashboard's words. `{name}` is filled in. A key that ends in `.one` or `.other` is a plural form, and a
 * translation may add `.zero`, `.two`, `.few` and `.many`. `locale` formats numbers, dates and lists.
 */
export const defaultMessages = {
  locale: 'en',
  direction: 'ltr',

  'page.noScript': 'The dashboard needs JavaScript.',
  'page.signIn': 'Sign in to continue',
  'page.signInHelp': 'Sign in to the application, or open the link with the token that you were given.',
  'page.forbidden': 'You have no access to the dashboard',
  'page.forbiddenHelp': 'Ask whoever runs this application for read or write access.',
  'page.failed': 'The dashboard cannot be shown',
  'page.failedHelp': "The cause is in the server's log.",
}

/** A translation, whole or in part. What it lacks stays English. */
export type Messages = Partial<Record<keyof typeof defaultMessages, string>> & Record<string, string>
