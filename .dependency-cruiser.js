/** Core's folders, lowest first. Each may import, also types, only from those before it. docs/project/architecture.md says why. */
const LAYERS = [
  ...[
    'values',
    'context',
    'rules',
    'features',
    'journal',
    'runtime',
    'sync',
    'write',
    'releases',
    'webhooks',
    'container',
    'providers',
  ],
  ...[
    'chain',
    'analytics',
    'check',
    'ambient',
    'api',
    'request',
    'views',
    'store',
    'adapter',
    'testing',
    'node',
  ],
]
const CORE = '^packages/core/src/'
const within = (folders) => `${CORE}(${folders.join('|')})/`
/** Files that every folder may import. */
const GROUND = `${CORE}(errors|limits)\\.ts$`

export default {
  forbidden: [
    ...LAYERS.map((layer, index) => ({
      name: `core-${layer}-imports-downwards`,
      severity: 'error',
      from: { path: index === 0 ? [within([layer]), GROUND] : within([layer]) },
      // The loader of configuration files hands them the main entry.
      to: {
        path: layer === 'node' ? `${CORE}[^/]+/` : CORE,
        pathNot: [within(LAYERS.slice(0, index + 1)), GROUND],
      },
    })),
    {
      name: 'core-folder-without-a-layer',
      severity: 'error',
      from: { path: `${CORE}[^/]+/`, pathNot: within(LAYERS) },
      to: {},
    },
    {
      name: 'no-cycles-of-folders',
      severity: 'error',
      scope: 'folder',
      from: { path: '^packages/(?!core/|admin/)[^/]+/src/.' },
      to: { circular: true },
    },
    {
      name: 'no-cycles',
      comment: 'An import of types alone leaves nothing in the build, and so closes no cycle.',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } },
    },
    {
      name: 'no-unresolved',
      comment: 'The heavy frameworks are installed in test/stacks alone.',
      severity: 'error',
      from: {},
      to: { couldNotResolve: true, pathNot: '^(@nestjs|next)/' },
    },
    {
      name: 'only-towards-core',
      comment: 'The command puts the packages together, so it alone may import others than core.',
      severity: 'error',
      from: { path: '^packages/([^/]+)/', pathNot: '^packages/cli/' },
      to: { path: '^(packages|examples)/', pathNot: '^packages/($1|core)/' },
    },
    {
      name: 'only-public-entries-of-other-packages',
      severity: 'error',
      from: { path: '^packages/([^/]+)/' },
      to: {
        path: '^packages/',
        pathNot: ['^packages/$1/', '/src/(index|libsql|node/adapter|[a-z]+/index)\\.ts$'],
      },
    },
    {
      name: 'no-node-in-portable-code',
      severity: 'error',
      from: { path: '^packages/(core|admin|client)/', pathNot: '^packages/core/src/(node|testing)/' },
      to: { dependencyTypes: ['core'] },
    },
    {
      name: 'no-node-entry-in-portable-code',
      severity: 'error',
      from: { path: '^packages/(core|admin|client)/', pathNot: '^packages/core/src/(node|testing)/' },
      to: { path: '^packages/core/src/(node|testing)/' },
    },
    {
      name: 'client-stands-alone',
      severity: 'error',
      from: { path: '^packages/client/' },
      to: { pathNot: '^(packages/client|node_modules/react)/' },
    },
    {
      name: 'only-declared-dependencies',
      severity: 'error',
      from: { path: '^packages/[^/]+/src/' },
      to: {
        dependencyTypes: ['npm-no-pkg', 'npm-unknown', 'npm-dev'],
        dependencyTypesNot: ['npm-peer', 'type-only'],
      },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
}
