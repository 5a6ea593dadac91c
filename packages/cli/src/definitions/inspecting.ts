import { JSON_OPTION, type Definition } from './definition.js'

const analytics = () => import('../commands/analytics.js')
const journal = () => import('../commands/history.js')
const listing = () => import('../commands/list.js')

export const INSPECTING: Definition[] = [
  {
    usage: 'list',
    summary: 'list the features',
    options: {
      '--tag <tag>': 'only those with that tag',
      '--state <state>': 'only those that are on (for everyone), partial, off, killed or broken',
      ...JSON_OPTION,
    },
    examples: ['list', 'list --tag shop --state on --json'],
    load: async () => (await listing()).list,
  },
  {
    usage: 'show <name>',
    summary: 'show one feature with its rules and grants',
    options: JSON_OPTION,
    examples: ['show new_checkout'],
    load: async () => (await listing()).show,
  },
  {
    usage: 'check <name>',
    summary: 'say whether a toggle is on, and why; exits with 1 when it is off',
    options: {
      '--context <json>': 'the context of the check',
      '--for <type:id...>': 'add that entity to the context; repeatable',
      ...JSON_OPTION,
    },
    examples: [
      `check new_checkout --context '{"user_id":7,"role":"staff"}'`,
      'check new_checkout --for user:7 --environment production',
    ],
    load: async () => (await import('../commands/check.js')).check,
  },
  {
    usage: 'history [name]',
    summary: 'list changes, newest first',
    options: {
      '--limit <count>': 'how many, or "all" (default: 50)',
      '--before <revision>': 'only changes older than that one',
      ...JSON_OPTION,
    },
    examples: ['history', 'history new_checkout --limit 5'],
    load: async () => (await journal()).history,
  },
  {
    usage: 'watch [name]',
    summary: 'print each change as it happens, until Ctrl+C',
    options: { '--json': 'print one JSON object a line' },
    examples: ['watch', 'watch new_checkout --json'],
    load: async () => (await journal()).watch,
  },
  {
    usage: 'stats [names...]',
    summary: 'show how often toggles were checked',
    options: { '--days <days>': 'how far back (default: 7)', ...JSON_OPTION },
    examples: ['stats', 'stats new_checkout --days 30'],
    load: async () => (await analytics()).stats,
  },
  {
    usage: 'stale',
    summary: 'list toggles that are probably ready to be cleaned up',
    options: { '--days <days>': 'how long unused, or the same for everyone (default: 30)', ...JSON_OPTION },
    examples: ['stale --days 60'],
    load: async () => (await analytics()).stale,
  },
  {
    usage: 'experiment <name>',
    summary: "show an experiment's results",
    options: { '--all': 'also its earlier runs', '--json': 'print every run as JSON, newest first' },
    examples: ['experiment button'],
    load: async () => (await analytics()).experiment,
  },
  {
    usage: 'serve',
    summary: 'run the dashboard on this machine, until Ctrl+C',
    options: {
      '--port <port>': 'the port; 0 takes a free one (default: 4280)',
      '--read-only': 'allow no change',
      '--messages <file>': 'a translation of the file from "publish --tag lang"',
    },
    examples: ['serve', 'serve --port 8080 --read-only'],
    load: async () => (await import('../commands/serve.js')).serve,
  },
  {
    usage: 'about',
    summary: "show versions, the chain, the stores' health and plugins",
    options: JSON_OPTION,
    examples: ['about'],
    load: async () => (await import('../commands/about.js')).about,
  },
]
