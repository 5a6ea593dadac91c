import { beforeEach, vi } from 'vitest'
import { readFeatureFile } from '../../src/transfer/read-file.js'
import { Project } from './project.js'

/** Reads the contents as `togglery import` reads a file of that name. */
export const read = (name, contents, options = {}) =>
  readFeatureFile(new Project({ [name]: contents }).path(name), name, options)

/** Its `text` is what the running test has written to standard error. */
export function captureStderr() {
  const captured = { text: '' }
  beforeEach(() => {
    captured.text = ''
    const spy = vi
      .spyOn(process.stderr, 'write')
      .mockImplementation((text) => Boolean((captured.text += text)))
    return () => spy.mockRestore()
  })
  return captured
}
