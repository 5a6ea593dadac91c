// Compares what each entry exports with its report in api/, so that no break is an accident.
// node scripts/api-report.js [--update]
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor'
import { entries, root } from './workspaces.js'

const update = process.argv.includes('--update')
const scratch = mkdtempSync(join(tmpdir(), 'togglery-api-'))
const declarations = ({ folder, file }) => join(root, folder, file.replace(/\.js$/, '.d.cts'))
const silent = { default: { logLevel: 'none' } }
mkdirSync(join(root, 'api'), { recursive: true })

const configs = entries().map((entry) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: join(root, entry.folder, 'package.json'),
    configObject: {
      projectFolder: join(root, entry.folder),
      mainEntryPointFilePath: declarations(entry),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', strict: true, skipLibCheck: true },
          files: [declarations(entry)],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: entry.specifier.replace('@togglery/', '').replaceAll('/', '-'),
        reportFolder: join(root, 'api'),
        reportTempFolder: scratch,
        // Core's other entries name its main one's types, which would otherwise be repeated in each report.
        includeForgottenExports: entry.name !== 'core' || entry.subpath === '.',
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  }),
)

const compilerState = CompilerState.create(configs[0], { additionalEntryPoints: entries().map(declarations) })
for (const config of configs) {
  const messageCallback = (message) =>
    (message.handled = message.logLevel === 'info' || message.logLevel === 'none')
  const result = Extractor.invoke(config, {
    compilerState,
    localBuild: update,
    printApiReportDiff: !update,
    messageCallback,
  })
  if (!result.succeeded) process.exitCode = 1
}
rmSync(scratch, { recursive: true })
console.log(
  process.exitCode
    ? 'The public API has changed. If that is meant, run: npm run api:update'
    : `${configs.length} API reports match.`,
)
