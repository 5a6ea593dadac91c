import { JSON_OPTION, type Definition } from './definition.js'

export const ENVIRONMENTS: Definition[] = [
  {
    usage: 'diff <from> <to> [names...]',
    summary:
      'compare two stores, each a URL, an export file or a name from "stores"; exit with 1 if they differ',
    options: { '--grants': 'compare the grants too', ...JSON_OPTION },
    examples: [
      'diff staging production',
      'diff staging production new_checkout --grants',
      'diff toggles.json postgres://localhost/shop --json',
    ],
    load: async () => (await import('../commands/diff.js')).diff,
  },
  {
    usage: 'promote <names...>',
    summary: 'copy features from one store to another, all or nothing; shows the difference and asks first',
    options: {
      '--from <store>': 'a URL, an export file, or a name from "stores"',
      '--to <store>': 'the same, for the store that is changed',
      '--grants': "add the source's grants too",
      '--dry-run': 'show the difference, and write nothing',
      '-y, --yes': 'do not ask',
      ...JSON_OPTION,
    },
    examples: [
      'promote new_checkout --from staging --to production',
      'promote new_checkout new_cart --from staging --to production --yes --reason "release 4.2"',
    ],
    load: async () => (await import('../commands/promote.js')).promote,
  },
]
