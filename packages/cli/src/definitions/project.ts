import { JSON_OPTION, type Definition } from './definition.js'

export const SETTING_UP: Definition[] = [
  {
    usage: 'init',
    summary: 'write the configuration file; --store takes a URL, or sqlite, postgres, mysql or redis',
    options: {
      '--framework <name>':
        'express, koa, fastify, hono, nest, next or none (default: the one that the project depends on)',
      '--migrate': "create the store's tables",
      '--no-migrate': 'leave the store alone',
      '-y, --yes': 'ask nothing, and take the defaults',
      '--force': 'overwrite an existing configuration file',
    },
    examples: ['init', 'init --framework express --store postgres://localhost/shop --migrate'],
    load: async () => (await import('../commands/init.js')).init,
  },
  {
    usage: 'publish',
    summary: 'copy editable files into the project',
    options: {
      '--tag <tag...>': "config, migrations, lang, or a plugin's own; repeatable",
      '--plugin <name>': "only that plugin's files",
      '--force': 'overwrite files that exist',
    },
    examples: [
      'publish    (lists what there is)',
      'publish --tag migrations',
      'publish --plugin acme --force',
    ],
    load: async () => (await import('../commands/publish.js')).publish,
  },
  {
    usage: 'migrate',
    summary: "create the store's tables",
    options: {
      '--rollback': 'delete the store with all its data; asks first',
      '-y, --yes': 'do not ask',
    },
    examples: ['migrate', 'migrate --rollback --yes'],
    load: async () => (await import('../commands/migrate.js')).migrate,
  },
  {
    usage: 'snapshot [file]',
    summary: 'write the file that an application starts from while its store is away',
    options: { '--clear': 'remove it' },
    examples: ['snapshot', 'snapshot --clear'],
    load: async () => (await import('../commands/snapshot.js')).snapshot,
  },
  {
    usage: 'recover',
    summary: 'after a store has lost its data or been replaced: restore the last state, or accept the store',
    options: {
      '--restore': 'store the features and grants of a snapshot again',
      '--accept': 'make every process follow the store as it is',
      '--snapshot <file>': 'the last known state (default: cache.snapshot of the configuration)',
      '-y, --yes': 'do not ask',
      ...JSON_OPTION,
    },
    examples: [
      'recover    (says what state the store is in)',
      'recover --restore --snapshot var/togglery.snapshot',
      'recover --accept',
    ],
    load: async () => (await import('../commands/recover.js')).recover,
  },
]

export const SOURCE_CODE: Definition[] = [
  {
    usage: 'scan [paths...]',
    summary: 'find the toggle names in code and templates, and compare them with those defined',
    options: {
      '--add': 'create the features that are used but not defined',
      '--check': 'exit with 1 if a name is used but not defined',
      '--fail-on <kind...>': 'like --check, for these findings: undefined, unused, computed',
      ...JSON_OPTION,
    },
    examples: ['scan', 'scan src views --add', 'scan --check', 'scan --fail-on undefined,unused'],
    load: async () => (await import('../commands/scan.js')).scan,
  },
  {
    usage: 'retire <name> [paths...]',
    summary: 'rewrite the source as if a toggle were on, or off, for good, and print the diff',
    options: {
      '--keep <side>': 'on or off: the behaviour that stays',
      '--write': 'change the files',
      '--function <name...>': 'a function of your own that says whether the named toggle is on; repeatable',
      ...JSON_OPTION,
    },
    examples: ['retire new_checkout --keep on', 'retire old_banner src --keep off --write'],
    load: async () => (await import('../commands/retire.js')).retire,
  },
  {
    usage: 'types [file]',
    summary: 'write the ToggleNames declaration, so that a misspelt name fails to compile',
    options: {
      '--check': 'write nothing; exit with 1 if the file is out of date',
      '--force': 'overwrite a file that this command did not write',
    },
    examples: ['types', 'types src/toggle-names.d.ts', 'types -    (prints it)'],
    load: async () => (await import('../commands/types.js')).types,
  },
]

export const MOVING: Definition[] = [
  {
    usage: 'export [file]',
    summary: 'write every feature to a file, or print them',
    options: {
      '--format <format>': "json, which loses nothing, or csv (default: by the file's name, else json)",
      '--json': 'the same as --format json',
      '--force': 'overwrite a file that is not an earlier export',
    },
    examples: ['export toggles.json', 'export --format csv > toggles.csv'],
    load: async () => (await import('../commands/export.js')).exportFeatures,
  },
  {
    usage: 'import <source>',
    summary: "read features from a file, from - (standard input) or from a store's URL; all or nothing",
    options: {
      '--dry-run': 'show the differences, and write nothing',
      '--prune': 'also remove the features and grants that the source lacks',
      '--format <format>': "json, yaml, env or csv (default: by the file's name, else by its content)",
      '--encoding <name>': "the file's encoding, such as windows-1251 (default: detected)",
      '--prefix <text>': 'only the names that start with it, and without it',
      '--ignore-column <name...>': 'a CSV column that is only a remark; repeatable',
      '--from <system>':
        'unleash, launchdarkly, growthbook, flagd or flipper (default: by the file); for a database, flipper, pennant, feature-toggle, laravel-feature or featurebox',
      '--partial': "import another system's flags even if some cannot be carried over",
      '--source-environment <name>': 'which environment, if the file has several',
      '--segments <file>': 'the segments of Unleash or LaunchDarkly, if the file lacks their rules',
      '--old-sdk': 'answer as GrowthBook 1.x did, or flagd before 0.15 (default: the newest)',
      '--group <name=conditions...>': "what one of Flipper's groups means, as JSON; repeatable",
      '--actor-prefix <text>': `what stands before a user's id in a flipper_id (default: "User;")`,
      '--grants-table <name>': "laravel-feature's table of grants (default: featurables)",
      '--entity-type <class=type...>': 'the entity type for a PHP or Ruby class; repeatable',
      ...JSON_OPTION,
    },
    examples: [
      'import toggles.json --dry-run',
      'import .env --prefix FEATURE_',
      'import mysql://shop@localhost/laravel --from featurebox',
      'import sqlite:togglery.db --store postgres://localhost/shop',
    ],
    load: async () => (await import('../commands/import.js')).importFeatures,
  },
]
