import { JSON_OPTION, type Definition } from './definition.js'

const switches = () => import('../commands/switch.js')
const edits = () => import('../commands/edit.js')

const FOR_FILE = {
  '--for-file <file>': 'the same for each id of a list or a CSV sheet; - reads standard input',
  '--for-type <type>': 'what those ids are of (default: user)',
}

export const SWITCHING: Definition[] = [
  {
    usage: 'add <name>',
    summary: 'create a feature, off; one that exists stays as it is',
    options: { '--enabled': 'create it switched on' },
    examples: ['add new_checkout'],
    load: async () => (await edits()).add,
  },
  {
    usage: 'enable <name>',
    summary: 'switch a feature on, creating it if needed',
    options: {
      '--conditions <json>': "replace its conditions; '{}' clears them (default: keep them)",
      '--rollout <percent>': 'set its rollout, and keep its other conditions',
      '--for <type:id...>': 'grant it to that entity, and switch it on for no one else; repeatable',
      ...FOR_FILE,
    },
    examples: [
      'enable new_checkout',
      'enable new_checkout --rollout 25 --reason "second wave"',
      `enable new_checkout --conditions '{"user_roles":["staff"]}'`,
      'enable new_checkout --for user:7 --for team:3',
    ],
    load: async () => (await switches()).enable,
  },
  {
    usage: 'release <name>',
    summary: 'ramp a feature up step by step, and roll it back if it fails',
    options: {
      '--steps <percentages>': 'rising, separated by commas; after the last comes 100 (default: 1,5,25,50)',
      '--hold <time>': 'how long each step lasts at least, such as 30s, 10m or 2d (default: 1h)',
      '--min-users <count>': 'the users who must have had the feature in each step (default: 100)',
      '--slow <time>': 'a request that takes longer has failed (default: 5s)',
      '--start-at <date>': 'start later, such as "2027-03-01 09:00"',
      '--no-guard': 'go by the clock alone, and never roll back',
      '--wait': 'show progress until it is over; exit 0 when done, 1 on a rollback',
      '--status': 'only show where it stands',
      '--pause': 'hold it at its percentage',
      '--resume': 'go on after a pause',
      '--next': 'take the next step now',
      '--abort': 'set the percentage to 0, and end it',
      ...JSON_OPTION,
    },
    examples: [
      'release new_checkout --steps 1,5,25,50 --hold 1h',
      'release new_checkout --wait',
      'release new_checkout --abort --reason "wrong prices"',
    ],
    load: async () => (await import('../commands/release.js')).release,
  },
  {
    usage: 'disable <name>',
    summary: 'switch a feature off; its conditions are kept, and grants still apply',
    options: { '--for <type:id...>': 'only take away the grant of that entity; repeatable', ...FOR_FILE },
    examples: ['disable new_checkout', 'disable new_checkout --for user:7'],
    load: async () => (await switches()).disable,
  },
  {
    usage: 'kill <name>',
    summary: 'switch a feature off for everyone, grants too',
    examples: ['kill new_checkout --reason "payments fail"'],
    load: async () => (await switches()).kill,
  },
  {
    usage: 'revive <name>',
    summary: 'bring a killed feature back as it was',
    examples: ['revive new_checkout'],
    load: async () => (await switches()).revive,
  },
  {
    usage: 'update <name>',
    summary: 'change a description, tags, variants, ordered rules or an experiment',
    options: {
      '--description <text>': 'what the feature is for',
      '--tags <list>': 'replace its tags, separated by commas',
      '--variants <list>': 'replace its variants: name:weight pairs, or JSON for variants with values',
      '--conditions <json>': 'replace its conditions, without switching it',
      '--rules <json>':
        'replace its ordered rules: a list of { when, serve }, of which the first that holds serves',
      '--off-variant <name>': 'the variant whose value it has while it is off',
      '--goal <name>': 'with variants, make it an experiment on that goal',
      '--sample-size <units>': 'the units that each variant needs before there is a verdict',
    },
    examples: [
      'update new_checkout --description "One-page checkout" --tags shop,q3',
      'update button --variants blue:50,green:50 --goal purchase --sample-size 2000',
      `update button --variants '[{"name":"blue","weight":1,"value":"#00f"}]'`,
      `update limit --rules '[{"when":{"user_roles":["staff"]},"serve":{"variant":"high"}}]' --off-variant none`,
      `update button --goal ''    (an empty value clears a field)`,
    ],
    load: async () => (await edits()).update,
  },
  {
    usage: 'rename <from> <to>',
    summary: "rename a feature; grants, history and every user's bucket stay",
    examples: ['rename new_checkout checkout_v2'],
    load: async () => (await edits()).rename,
  },
  {
    usage: 'remove <name>',
    summary: 'remove a feature and its grants',
    examples: ['remove old_banner'],
    load: async () => (await edits()).remove,
  },
  {
    usage: 'revert <revision>',
    summary: 'undo one change, as a new change',
    examples: ['revert 42'],
    load: async () => (await edits()).revert,
  },
]
