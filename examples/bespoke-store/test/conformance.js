// node --test examples/bespoke-store/test/conformance.js
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { after, test } from 'node:test'
import { testRepository } from '@togglery/core/testing'
import { JsonFileRepository } from '../dist/json-file-repository.js'

const folder = mkdtempSync(join(tmpdir(), 'togglery-'))
let files = 0

testRepository({ test, create: () => new JsonFileRepository(join(folder, `${files++}.json`)) })
after(() => rmSync(folder, { recursive: true }))
