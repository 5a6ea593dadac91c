#!/usr/bin/env node
import { main } from './main.js'
import { exit } from './terminal/process.js'

await exit(await main(process.argv.slice(2)))
