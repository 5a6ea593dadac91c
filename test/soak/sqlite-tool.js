// node sqlite-tool.js backup|restore STORE BACKUP. SQLite blocks its caller, which must not be the proxies' process.
import Database from 'libsql'
import { rmSync } from 'node:fs'

const [action, store, backup] = process.argv.slice(2)
const quoted = `'${backup.replaceAll("'", "''")}'`
const database = new Database(store)
database.exec('pragma busy_timeout = 50000')

if (action === 'backup') {
  rmSync(backup, { force: true })
  database.exec(`vacuum into ${quoted}`)
} else {
  // In one transaction, as the `.restore` of SQLite's shell is.
  database.exec(`attach ${quoted} as backup; begin immediate`)
  for (const { name } of database
    .prepare("select name from backup.sqlite_master where type = 'table'")
    .all()) {
    database.exec(`delete from main."${name}"; insert into main."${name}" select * from backup."${name}"`)
  }
  database.exec('commit')
}
