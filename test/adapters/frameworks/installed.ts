import express5 from 'express'
import express4 from 'express4'
import Koa3 from 'koa'
import Koa2 from 'koa2'
import { onExpress } from './express.ts'
import { onFastify } from './fastify.ts'
import { onHono } from './hono.ts'
import { onKoa } from './koa.ts'

// A framework says where it differs from Express:
//   standard      it has no Node.js response, and `res` can only set headers
//   awaitsSteps   it makes promises of its own between steps
//   awaitsLogin   an async context and the gates wait for every login
//   oneArgument   the API is one of the options
//   oneScope      an application has one scope for a request
//   setUp         what an error tells the user to add
export const FRAMEWORKS = [
  onExpress('Express 4', express4),
  onExpress('Express 5', express5),
  onKoa('Koa 2', Koa2),
  onKoa('Koa 3', Koa3),
  onHono('Hono 4'),
  onFastify('Fastify 5'),
]
