import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'

// Against the built declarations, which is what users compile with.
test.each(['typed-names.ts', 'options.ts'])(
  'in %s, just the lines marked as errors fail to compile',
  (name) => {
    const file = join(import.meta.dirname, 'fixtures/types', name)
    const options = {
      strict: true,
      noEmit: true,
      module: ts.ModuleKind.NodeNext,
      types: [],
      skipLibCheck: true,
    }
    const failing = ts
      .getPreEmitDiagnostics(ts.createProgram([file], options))
      .map(({ file, start }) => file.text.split('\n')[file.getLineAndCharacterOfPosition(start).line])
    expect(failing).toEqual(
      readFileSync(file, 'utf8')
        .split('\n')
        .filter((line) => line.endsWith('// error')),
    )
  },
)
